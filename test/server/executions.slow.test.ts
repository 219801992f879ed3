import { describe, expect, it } from 'vitest';
import { until } from '../support/until.js';
import { listen, serverFor, testServer } from './test-server.js';
import { testRuntime } from '../support/runtime.js';

const idsOf = ({ json }: { json: { executionId: number }[] }) => json.map(({ executionId }) => executionId);

describe('jobs and executions over HTTP', () => {
  it('starts a job, shows its failure, and restarts it with its parameters', async () => {
    const { get, post, operator } = await testServer();
    const started = await post('/api/jobs/greet/executions', { parameters: { fail: 'yes', day: 4, password: 'hush' } });
    expect(started).toMatchObject({
      status: 201,
      headers: { location: '/api/executions/1' },
      json: { executionId: 1 },
    });
    const failed = await operator.waitFor(1);
    expect((await get('/api/executions/1')).json).toEqual(JSON.parse(JSON.stringify(failed)));
    expect(failed).toMatchObject({ batchStatus: 'FAILED', startedBy: 'api:anonymous' });
    expect((await get('/api/executions')).text).not.toContain('hush');

    const again = await post('/api/executions/1/restart');
    expect(again).toMatchObject({ status: 201, headers: { location: '/api/executions/2' } });
    expect(again.json.parameters).toEqual({ fail: 'yes', day: '4', password: '********' });
    await operator.waitFor(2);
    const fresh = await post('/api/executions/2/restart', { parameters: { fail: 'no' }, freshParameters: true });
    expect(fresh.json.parameters).toEqual({ fail: 'no' });
    expect((await operator.waitFor(3)).batchStatus).toBe('COMPLETED');

    expect(idsOf(await get('/api/executions/1/attempts'))).toEqual([3, 2, 1]);
    expect((await get('/api/executions/3/steps')).json).toMatchObject([{ stepName: 'hello' }]);
    for (const action of ['1/restart', '3/restart', '3/stop']) {
      expect((await post(`/api/executions/${action}`)).status).toBe(409);
    }
  });

  it('stops and abandons, with or without a body and a content type, and records who did', async () => {
    const { post, operator } = await testServer();
    await post('/api/jobs/wait/executions', '', { 'content-type': 'application/x-www-form-urlencoded' });
    await until(async () => (await operator.getJobExecution(1)).steps.length);
    expect((await post('/api/executions/1/abandon', {})).status).toBe(409);
    expect((await post('/api/executions/1/stop', '', { 'content-type': 'application/json' })).status).toBe(200);
    await operator.waitFor(1);
    expect(
      (await post('/api/executions/1/abandon', undefined, { 'sec-fetch-site': 'same-origin' })).json,
    ).toMatchObject({
      batchStatus: 'ABANDONED',
      stoppedBy: 'api:anonymous',
      abandonedBy: 'console:anonymous',
    });
  });

  it('starts once for one idempotency key', async () => {
    const { post } = await testServer({}, { start: false });
    const first = await post('/api/jobs/greet/executions', { idempotencyKey: 'monday' });
    const second = await post('/api/jobs/greet/executions', undefined, { 'idempotency-key': 'monday' });
    expect([first.json.executionId, second.json.executionId]).toEqual([1, 1]);
  });

  it('filters executions, and pages through them by the Link header', async () => {
    const { get, run, rerun } = await testServer();
    await rerun(await run('greet', { fail: 'yes' }), { fail: 'yes' });
    for (const fail of ['no', 'yes', 'no']) await run('greet', { fail });

    const pages = [];
    for (let query: string | undefined = '?job=greet&limit=2'; query;) {
      const page = await get(`/api/executions${query}`);
      pages.push(idsOf(page));
      query = /<(.*)>; rel="next"/.exec(String(page.headers.link))?.[1];
    }
    expect(pages).toEqual([[5, 4], [3, 2], [1]]);
    expect(idsOf(await get('/api/executions?status=failed,STOPPED&job='))).toEqual([4, 2, 1]);
    expect(idsOf(await get('/api/executions?status=FAILED&latest=true'))).toEqual([4, 2]);
    expect(idsOf(await get('/api/jobs/greet/executions?since=1h&instanceId=1'))).toEqual([2, 1]);
    expect(idsOf(await get('/api/executions?since=2999-01-01T00:00+01:00'))).toEqual([]);
    expect(idsOf(await get('/api/jobs/wait/executions'))).toEqual([]);
  });

  it('gives logs, rejects and the XML that ran', async () => {
    const { get, run } = await testServer();
    await run('greet');
    const logs = await get('/api/executions/1/logs?limit=2');
    expect(logs.json).toMatchObject([{ message: 'one' }, { message: 'two' }]);
    expect((await get(`/api/executions/1/logs?after=${logs.json[1].logId}`)).json).toMatchObject([
      { message: 'three' },
    ]);

    const { json: rejects } = await get('/api/executions/1/rejects');
    expect(rejects).toMatchObject([{ item: '=1+1' }, { item: { big: String(2n ** 70n), set: ['å'] } }]);
    const csv = await get('/api/executions/1/rejects.csv');
    expect(csv.headers['content-disposition']).toContain('rejects-1.csv');
    expect(csv.text.split('\r\n')[1]).toContain(`"a formula, ""quoted""",'=1+1`);
    expect((await get('/api/executions/1/rejects', { accept: 'text/csv' })).text).toBe(csv.text);

    const { json: source } = await get('/api/executions/1/job');
    expect(source.outline.elements).toMatchObject([{ id: 'hello', type: 'batchlet' }]);
    expect((await get('/api/executions/1/job', { accept: 'application/xml' })).text).toBe(source.xml);
  });

  it('describes and validates jobs, with their last result and next timeout', async () => {
    const { get, run, runtime } = await testServer();
    await run('greet');
    const timer = await runtime.timers.create({ job: 'greet', schedule: { in: '1h' } });
    const status = { name: 'greet', lastExecution: { executionId: 1 }, nextTimeout: timer.nextTimeout?.toISOString() };
    expect((await get('/api/jobs')).json).toMatchObject([
      { name: 'broken' },
      status,
      { name: 'wait', nextTimeout: null },
    ]);
    expect((await get('/api/jobs/greet')).json).toMatchObject({
      ...status,
      outline: { parameters: [{ name: 'fail', default: 'no' }] },
      timers: [{ id: timer.id }],
    });
    expect((await get('/api/validate?job=broken&job=greet')).json).toMatchObject([{ valid: false }, { valid: true }]);
  });
});

describe('the overview', () => {
  it('shows what runs, what still waits for someone, and what is due', async () => {
    const { get, run, rerun, operator, runtime } = await testServer();
    await rerun(await run('greet', { fail: 'yes' }), { fail: 'no' });
    await operator.abandon((await run('greet', { fail: 'yes' })).executionId);
    const { executionId: failed } = await run('greet', { fail: 'yes' });
    const running = await operator.start('wait');
    await runtime.timers.create({ id: 'due', job: 'greet', schedule: { in: '1h' } });
    await runtime.timers.create({ id: 'held', job: 'greet', schedule: { held: true } });

    const { json } = await get('/api/overview?limit=3');
    expect(json).toMatchObject({
      running: [{ executionId: running }],
      failed: [{ executionId: failed }],
      upcoming: [{ id: 'due' }],
      workers: [{ alive: true }],
      problems: [],
      brokenJobs: [{ name: 'broken' }],
      more: { recent: true, failed: false },
    });
    expect(json.recent).toHaveLength(3);
  });

  it('shows what did not run', async () => {
    const { get, runtime } = await testServer();
    await runtime.timers.create({ id: 'busy', job: 'wait', schedule: { every: '1s', in: '1ms' } });
    const latest = await until(async () => (await get('/api/overview')).json.didNotRun[0]);
    // A slow machine misses an occurrence before it can skip one.
    expect(latest).toMatchObject({ timerId: 'busy', outcome: expect.stringMatching(/skipped|missed/) });
  });
});

describe('operations over HTTP', () => {
  it('reports that no worker is alive, and is not ready without its database', async () => {
    const { get, runtime } = await testServer({}, { start: false });
    expect((await get('/api/check')).json).toMatchObject({ ok: false, problems: [{ code: 'NO_WORKER' }] });
    expect((await get('/readyz')).status).toBe(200);
    await runtime.close();
    expect([(await get('/readyz')).status, (await get('/healthz')).status]).toEqual([503, 200]);
  });

  it('lists alerts, gives metrics, and purges', async () => {
    const { get, post, run } = await testServer();
    await run('greet');
    await run('greet', { fail: 'yes' });
    expect((await get('/api/alerts?kind=job-failed&since=1h')).json).toMatchObject([{ executionId: 2 }]);
    const metrics = await get('/metrics');
    expect(metrics.headers['content-type']).toContain('text/plain; version=0.0.4');
    expect(metrics.text).toMatch(/^batchwright_\w+\{.*greet/m);

    expect((await post('/api/purge', { olderThan: '1ms', dryRun: true })).json).toMatchObject({ executions: 1 });
    expect(idsOf(await get('/api/executions'))).toEqual([2, 1]);
    await post('/api/purge', { olderThan: '1ms' });
    expect(idsOf(await get('/api/executions'))).toEqual([2]);
  });

  it("streams another runtime's changes, and ends the stream on close", async () => {
    const { run, runtime, schema, projectDir } = await testServer();
    const { server } = await serverFor((await testRuntime({ schema, projectDir, start: false })).runtime);
    const { response, events, ended } = await listen(server.url);
    expect(response.headers.get('content-type')).toBe('text/event-stream');
    await until(() => events().length >= 2, 'the feed to connect');
    await run('greet');
    await runtime.timers.create({ id: 'new', job: 'greet', schedule: { held: true } });
    await until(() => events().some(({ kind, id }) => kind === 'timer' && id === 'new'));
    expect(events()).toContainEqual({ kind: 'execution', id: '1', executionId: 1, state: 'COMPLETED' });
    await server.close();
    await ended;
  });
});
