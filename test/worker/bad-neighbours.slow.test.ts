import { expect } from 'vitest';
import { isAlive } from '../support/is-alive.js';
import { until } from '../support/until.js';
import { type Action, batchlet, type Cluster, oneToTen, test } from './cluster.js';

const smallHeap = { NODE_OPTIONS: '--max-old-space-size=100' };

/** Starts a job, and waits until it has reached a trap. */
async function hold(cluster: Cluster, job: string, point: string, action: Action, once?: boolean) {
  const release = cluster.trap(`${job}.${point}`, action, once);
  const id = await cluster.operator.start(job);
  return { id, release, ...(await cluster.reached(`${job}.${point}`)) };
}

function callOnce({ client, folder }: Cluster, id: string, more: object = {}) {
  return client.timers.create({ id, callback: 'Callback', parameters: { folder }, schedule: { in: '1ms' }, ...more });
}

async function endOfCall(cluster: Cluster, id: string) {
  const text = `select outcome, attempts, reason from $schema.timer_occurrence where timer_id = $1 and state = 'done'`;
  return until(async () => (await cluster.sql(text, [id]))[0], `the call of ${id} to end`);
}

for (const [action, code, words] of [
  ['fillHeap', 'OUT_OF_MEMORY', 'ran out of memory'],
  ['kill', 'WORKER_LOST', 'was killed by SIGKILL'],
] as const) {
  test(`a job whose process ${words} costs its neighbours one resume, and alone counts losses`, async ({ cluster }) => {
    await cluster.setUp({ load: {}, task: { body: batchlet }, culprit: { body: batchlet } });
    const worker = cluster.spawn({}, ['worker'], smallHeap);
    const innocents = [await hold(cluster, 'load', 'read1', 'wait'), await hold(cluster, 'task', 'work', 'wait')];
    // One more loss of their own would be their last.
    await cluster.sql('update $schema.job_execution set losses = 4');
    const culprit = await hold(cluster, 'culprit', 'work', action, false);

    const history = await cluster.history(culprit.id);
    expect(history.map(({ error }) => error?.code)).toEqual(['LOST_TOGETHER', ...Array(5).fill(code)]);
    expect(history[5].error?.message).toMatch(new RegExp(`${words}.* 5 losses in a row`));
    for (const { release } of innocents) release();
    for (const { id } of innocents) {
      expect(await cluster.history(id)).toMatchObject([
        { error: { code: 'LOST_TOGETHER', message: expect.stringContaining('job "culprit"') } },
        { batchStatus: 'COMPLETED' },
      ]);
    }
    expect(await cluster.rows('load')).toEqual(oneToTen);
    expect(worker.hasExited).toBe(false);
  });
}

test('a job that would not be resumed shares its process with no other, and leaves it to the next', async ({
  cluster,
}) => {
  const once = { attributes: 'restartable="false"' };
  await cluster.setUp({ once, manual: { job: { 'batchwright.recovery': 'manual' } }, culprit: once, load: {} });
  cluster.spawn();
  const innocents = [await hold(cluster, 'once', 'wrote6', 'wait'), await hold(cluster, 'manual', 'wrote6', 'wait')];
  const culprit = await hold(cluster, 'culprit', 'wrote6', 'kill');
  expect(await cluster.history(culprit.id)).toMatchObject([{ error: { code: 'WORKER_LOST' } }]);
  await cluster.history((await hold(cluster, 'load', 'wrote6', 'kill')).id);

  for (const { release } of innocents) release();
  for (const { id } of innocents) expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  await cluster.history(await cluster.operator.start('once', { tag: 'next' }));
  expect(innocents.map(({ pid }) => pid)).toContain(cluster.visits('next.read1')[0].pid);
});

test('a partition that runs out of memory on its thread takes no other job’s partition along', async ({ cluster }) => {
  await cluster.setUp({ parts: { partitions: 2 }, culprit: { partitions: 2 } });
  cluster.write({ 'batchwright.config.js': 'export default { partitionThreads: 1 };' });
  cluster.spawn({}, ['worker'], smallHeap);
  const innocent = await hold(cluster, 'parts', '0.wrote4', 'wait');
  const culprit = await hold(cluster, 'culprit', '0.wrote4', 'fillHeap', false);

  expect((await cluster.history(culprit.id)).at(-1)?.error?.message).toContain('out of memory');
  innocent.release();
  expect((await cluster.outcomes(innocent.id)).at(-1)).toBe('COMPLETED');
  expect(await cluster.rows('parts')).toEqual(oneToTen);
});

for (const action of ['block', 'blockInProgram', 'starve'] as const) {
  test(`HTTP, timers and new jobs go on beside a job that holds the event loop by "${action}"`, async ({ cluster }) => {
    await cluster.setUp({ blocker: { body: batchlet }, tick: { body: batchlet } });
    const server = cluster.spawn({}, ['serve', '--port', '0']);
    const [url] = await until(() => /http:\/\/[\d.:]+/.exec(server.output));
    const blocker = await hold(cluster, 'blocker', 'work', action);

    expect(await cluster.outcomes(await cluster.operator.start('tick'))).toEqual(['COMPLETED']);
    expect((await fetch(`${url}/healthz`)).status).toBe(200);
    await callOnce(cluster, 'call');
    await cluster.client.timers.create({ id: 'job', job: 'tick', schedule: { in: '1ms' } });
    for (const id of ['call', 'job']) expect(await endOfCall(cluster, id)).toMatchObject({ outcome: 'fired' });
    blocker.release();
    expect(await cluster.outcomes(blocker.id)).toEqual(['COMPLETED']);
    expect([cluster.visits('blocker.work').length, cluster.visits('tick.work').length]).toEqual([1, 2]);
  });
}

test('the time that a neighbour blocks does not count against a timeout', async ({ cluster }) => {
  const limits = { 'batchwright.timeout': '6s', 'batchwright.timeoutGrace': '1s' };
  await cluster.setUp({ timed: { job: limits, step: { 'batchwright.timeout': '6s' } }, blocker: { body: batchlet } });
  const worker = cluster.spawn({ LEASE: '1m' });
  await cluster.workersUp(1);
  const timed = await hold(cluster, 'timed', 'wrote4', 'wait');
  const blocker = await hold(cluster, 'blocker', 'work', 'blockInProgram');
  expect(blocker.pid).toBe(timed.pid);
  timed.release();
  await cluster.renewedFor(worker, '10s');
  blocker.release();

  for (const { id } of [timed, blocker]) expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  expect(worker.output).toMatch(/blocker\\" \(execution 2\) blocks its process, and so holds up job \\"timed/);
});

test('a block that outlasts the lease moves the neighbours, and a stop ends it', async ({ cluster }) => {
  const manual = { job: { 'batchwright.recovery': 'manual' } };
  await cluster.setUp({ load: {}, manual, blocker: { body: batchlet } });
  cluster.spawn({ LEASE: '3s' });
  const load = await hold(cluster, 'load', 'wrote6', 'hang');
  const unmovable = await hold(cluster, 'manual', 'wrote6', 'wait');
  const blocker = await hold(cluster, 'blocker', 'work', 'block');

  expect(await cluster.history(load.id)).toMatchObject([
    { interruption: 'handover', error: { code: 'PROCESS_BLOCKED', message: expect.stringContaining('job "blocker"') } },
    { batchStatus: 'COMPLETED' },
  ]);
  unmovable.release();
  expect(await cluster.outcomes(unmovable.id)).toEqual(['COMPLETED']);
  blocker.release();
  expect(await cluster.outcomes(blocker.id)).toEqual(['COMPLETED']);
  for (const tag of ['load', 'manual']) expect(await cluster.rows(tag)).toEqual(oneToTen);

  cluster.trap('endless.work', 'spin');
  const endless = await cluster.operator.start('blocker', { tag: 'endless' });
  const { pid } = await cluster.reached('endless.work');
  await cluster.operator.stop(endless);
  expect(await cluster.outcomes(endless)).toEqual(['STOPPED']);
  await until(() => !isAlive(pid));
});

test('a job process that is frozen is killed, and its job goes on in another', async ({ cluster }) => {
  await cluster.setUp({ load: {} });
  cluster.spawn({ LEASE: '3s' });
  const { id, pid } = await hold(cluster, 'load', 'wrote6', 'freeze');
  expect(await cluster.outcomes(id)).toEqual(['FAILED worker-lost', 'COMPLETED']);
  expect([await cluster.rows('load'), isAlive(pid)]).toEqual([oneToTen, false]);
});

test('an error that a callback leaves uncaught fails its call, and nothing else', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet } });
  const worker = cluster.spawn();
  const innocent = await hold(cluster, 'task', 'work', 'wait');
  const crashes = { forgetAwait: 'forgot to await', throwLater: 'thrown from a timer', exit: 'process.exit(7)' };
  for (const [id, words] of Object.entries(crashes)) {
    cluster.trap(`${id}.call`, id as Action);
    await callOnce(cluster, id, { retry: { times: 0 } });
    expect(await endOfCall(cluster, id)).toEqual({
      outcome: 'failed',
      attempts: 1,
      reason: expect.stringContaining(words),
    });
  }
  innocent.release();
  expect([await cluster.outcomes(innocent.id), worker.hasExited]).toEqual([['COMPLETED'], false]);
});

test('a callback that blocks or runs out of memory harms no job, and other calls are made', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet } });
  cluster.spawn({}, ['worker'], smallHeap);
  const innocent = await hold(cluster, 'task', 'work', 'wait');
  const releaseWaiter = cluster.trap('waiter.call', 'wait');
  await callOnce(cluster, 'waiter', { retry: { times: 0 } });
  await cluster.reached('waiter.call');
  cluster.trap('hog.call', 'fillHeap', false);
  await callOnce(cluster, 'hog', { retry: { times: 0 } });
  expect(await endOfCall(cluster, 'hog')).toMatchObject({
    outcome: 'failed',
    reason: expect.stringContaining('out of memory'),
  });
  releaseWaiter();
  expect(await endOfCall(cluster, 'waiter')).toMatchObject({ outcome: 'fired', attempts: 2 });

  const releaseBlocker = cluster.trap('blocker.call', 'block');
  await callOnce(cluster, 'blocker');
  await cluster.reached('blocker.call');
  await callOnce(cluster, 'other', {
    schedule: { every: '1s' },
    parameters: { folder: cluster.folder, cancel: 'yes' },
  });
  await until(
    async () => (await cluster.client.timers.list()).every(({ id }) => id !== 'other'),
    'it to cancel itself',
  );
  innocent.release();
  expect(await cluster.outcomes(innocent.id)).toEqual(['COMPLETED']);
  releaseBlocker();
  expect(await endOfCall(cluster, 'blocker')).toMatchObject({ outcome: 'fired', attempts: 1 });
});

test('a stray rejection at the top level of a job’s module fails that job, and not the worker that checks it', async ({
  cluster,
}) => {
  await cluster.setUp({ stray: { body: '<batchlet ref="Stray"/>' } });
  cluster.write({
    'jobs/Stray.js': `Promise.reject(new Error('no connection'));
      export default class Stray { process() { return new Promise(() => {}); } }`,
  });
  const server = cluster.spawn({}, ['serve', '--port', '0']);
  const [url] = await until(() => /http:\/\/[\d.:]+/.exec(server.output));
  expect((await fetch(`${url}/api/jobs/stray/executions`, { method: 'POST' })).ok).toBe(true);
  expect(await cluster.history(1)).toMatchObject([{ batchStatus: 'FAILED', error: { message: 'no connection' } }]);
  expect([server.hasExited, server.output]).toEqual([false, expect.stringContaining('top level of a module')]);
});
