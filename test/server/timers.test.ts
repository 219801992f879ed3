import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { jobXml } from '../support/runtime.js';
import { testServer } from './test-server.js';

const nightly = { id: 'nattlig-kjøring', job: 'greet', schedule: { calendar: { hour: 2 }, timezone: 'Europe/Oslo' } };
const path = `/api/timers/${encodeURIComponent(nightly.id)}`;
const xml = { 'content-type': 'application/xml', accept: 'application/xml' };

describe('timers over HTTP', () => {
  it('creates, changes, pauses and removes a timer', async () => {
    const { get, post, send } = await testServer({}, { start: false });
    const created = await post('/api/timers', { ...nightly, description: 'first', missed: 'all' });
    expect(created).toMatchObject({ status: 201, headers: { location: path }, json: { createdBy: 'api:anonymous' } });
    expect(await post('/api/timers', nightly)).toMatchObject({ status: 409, json: { code: 'DUPLICATE_TIMER' } });

    const change = async (method: string, body: object) => (await send(method, path, { body })).json;
    expect(await change('PUT', { ...created.json, description: 'second' })).toMatchObject({ description: 'second' });
    expect(await change('PATCH', { description: null })).toMatchObject({ description: null, missed: 'all' });
    expect(await change('PUT', { schedule: { cron: '0 3 * * *' } })).toMatchObject({ job: 'greet', missed: 'once' });
    expect(await change('PUT', { ...nightly, id: 'other' })).toMatchObject({ status: 400 });

    expect((await post(`${path}/pause`)).json).toMatchObject({ paused: true, pausedBy: 'api:anonymous' });
    expect((await get('/api/timers?paused=true')).headers['x-total-count']).toBe('1');
    expect((await post(`${path}/resume`)).json.nextTimeout).toEqual(expect.any(String));
    expect((await send('DELETE', path)).status).toBe(204);
    for (const method of ['GET', 'DELETE']) expect((await send(method, path)).status).toBe(404);
  });

  it('keeps all of a file timer through XML, and fires it for a file', async () => {
    const { get, post, send } = await testServer({}, { start: false });
    const schedule = { onFile: 'in/*.{csv,txt}', settle: '1m', marker: '{name}.ok', existing: 'ignore', poll: '5s' };
    const timer = { id: 'inbox', job: 'greet', schedule, deadline: { by: '06:00', from: '22:00' } };
    await post('/api/timers', timer);
    const body = Buffer.from((await get('/api/timers/inbox', xml)).text);
    const headers = { 'content-type': 'application/xml' };
    expect((await send('PUT', '/api/timers/inbox', { body, headers })).json).toMatchObject(timer);
    expect((await post('/api/timers/inbox/fire')).status).toBe(400);
    expect((await post('/api/timers/inbox/fire?file=in/a.csv')).json).toMatchObject({ file: 'in/a.csv' });
  });

  it('reads and writes XML, in any encoding', async () => {
    const { get, post, send } = await testServer({}, { start: false });
    const written = '<timer id="x" job="greet" description="blå &lt;b&gt;"><schedule hour="2"/></timer>';
    const created = await post('/api/timers', Buffer.from(`\uFEFF${written}`, 'utf16le'), xml);
    expect(created).toMatchObject({ status: 201, headers: { 'content-type': 'application/xml; charset=utf-8' } });
    const latin1 = { 'content-type': 'text/xml; charset=ISO-8859-1' };
    const replaced = await send('PUT', '/api/timers/x', { body: Buffer.from(created.text, 'latin1'), headers: latin1 });
    expect(replaced.json).toMatchObject({ description: 'blå <b>', schedule: { calendar: { hour: '2' } } });
    expect((await get('/api/timers', xml)).text).toMatch(/^<timers>\n<timer id="x"[^]*<\/timers>\n$/);
    expect((await get('/api/timers', { accept: 'application/xml;q=0.5, application/json' })).json).toHaveLength(1);
  });

  it('previews, fires and backfills, and pages through the ledger', async () => {
    const { get, post, operator } = await testServer();
    const times = ['2027-03-27T01:00:00.000Z', '2027-03-28T01:00:00.000Z'];
    expect(
      (await post('/api/timers/preview', { ...nightly, after: '2027-03-27', count: 2 })).json.nextTimeouts,
    ).toEqual(times);
    await post('/api/timers', nightly);
    expect((await get(`${path}/preview?after=2027-03-27&count=2`)).json.nextTimeouts).toEqual(times);

    const { json: fired } = await post(`${path}/fire`);
    expect(fired).toMatchObject({ outcome: 'fired', cause: 'manual', by: 'api:anonymous' });
    await operator.waitFor(fired.executionId);
    const range = { from: '2024-01-01', to: '2024-01-02' };
    expect((await post(`${path}/backfill`, { ...range, dryRun: true })).json).toMatchObject([
      { occurrenceId: null },
      { occurrenceId: null },
    ]);
    await post(`${path}/backfill`, range);
    const first = await get(`${path}/history?outcome=fired,waiting&limit=2`);
    expect(first.json).toMatchObject([{ cause: 'manual' }, { scheduledDate: '2024-01-02' }]);
    const next = /<(.*)>/.exec(String(first.headers.link))?.[1];
    expect((await get(`/api/occurrences${next}`)).json).toMatchObject([{ scheduledDate: '2024-01-01' }]);
  });

  it('loads no path or package, and calls no method, that a request names', async () => {
    const files = {
      'outside.js': `import { writeFileSync } from 'node:fs';
        writeFileSync(new URL('loaded', import.meta.url), ''); export default class { timeout() {} }`,
      'outside.xml': jobXml('outside', '<step id="a"><batchlet ref="./outside.js"/></step>'),
      'jobs/Tick.ts': 'export default class Tick { timeout() {} tock() {} }',
    };
    const { post, get, send, runtime, projectDir } = await testServer(
      {},
      { files, artifacts: undefined, start: false },
    );
    const create = async (timer: object) => (await post('/api/timers', { schedule: { held: true }, ...timer })).status;
    for (const callback of [
      './outside.js',
      join(projectDir, 'outside.js'),
      'outside.js',
      'node:events',
      'pg',
      'pg#Client',
    ]) {
      expect([callback, await create({ callback })]).toEqual([callback, 400]);
    }
    for (const job of ['../outside', join(projectDir, 'outside.xml'), 'outside.xml']) {
      expect(await create({ job })).toBe(400);
      expect((await post(`/api/jobs/${encodeURIComponent(job)}/executions`)).status).toBe(404);
      expect((await get(`/api/validate?job=${encodeURIComponent(job)}`)).status).toBe(404);
    }
    expect(existsSync(join(projectDir, 'loaded'))).toBe(false);

    expect(await create({ callback: 'commandBatchlet', method: 'process', parameters: { command: 'true' } })).toBe(400);
    expect([await create({ callback: 'Tick' }), await create({ callback: 'Tick', method: 'tock' })]).toEqual([
      201, 400,
    ]);
    await runtime.timers.create({ id: 'tock', callback: 'Tick', method: 'tock', schedule: { held: true } });
    expect(await create({ callback: 'Tick', method: 'tock' })).toBe(201);
    expect((await send('PATCH', '/api/timers/tock', { body: { method: 'constructor' } })).status).toBe(400);
  });
});
