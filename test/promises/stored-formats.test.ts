import { createHash } from 'node:crypto';
import { ManualClock } from 'batchwright';
import pg from 'pg';
import { describe, expect, test } from 'vitest';
import { emptyMetrics } from '../../src/model/executions/metrics.js';
import { testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';
import { formats, migration, restored, storedBy } from './restore.js';

describe.each(formats)('%s', (format) => {
  const stored = storedBy(format);

  test('its migrations are as they were released', () => {
    const hashes = Object.keys(stored.migrations).map((file) => [
      file,
      createHash('sha256').update(migration(file)).digest('hex'),
    ]);
    expect(Object.fromEntries(hashes)).toEqual(stored.migrations);
  });

  test.each(['commit', 'rollback'])('a commit that is pending, and ended in a %s, is settled', async (end) => {
    const { store, options } = await restored(format);
    const target = new pg.Client(options.database);
    await target.connect();
    const [, { rows }] = await target.query(`begin; select pg_current_xact_id()::text as xid; ${end}`);
    await target.end();
    if (end === 'rollback') await store.query('delete from loaded');
    const previous = { readerCheckpoint: null, writerCheckpoint: null, userData: null, metrics: emptyMetrics() };
    const pending = { datasource: 'warehouse', xid: rows[0].xid, previous };
    await store.query('update stored.step_execution set pending = $1 where id = 1', [pending]);

    const { rerun } = await testRuntime({ ...options, datasources: { warehouse: options.database } });
    expect((await rerun({ executionId: 1 })).batchStatus).toBe('COMPLETED');
    expect(await store.query('select n from loaded order by n')).toEqual([1, 3, 4, 5, 6, 7].map((n) => ({ n })));
  });

  test('its secret parameters can be encrypted, and a restart then reuses them', async () => {
    const { store, options } = await restored(format);
    const { runtime, operator } = await testRuntime({ ...options, secretKey: 'a key for stored data', start: false });
    const passwords = () =>
      store.query(`select parameters -> 'password' as value from stored.job_execution where id = 1`);
    expect(await passwords()).toEqual([{ value: expect.any(String) }]);

    expect(await runtime.encryptSecrets()).toMatchObject({ unreadable: 0 });
    expect(await passwords()).toMatchObject([{ value: { encrypted: expect.any(String) } }]);
    const id = await operator.restart(1, { failAt: '0' }, { reuseParameters: true });
    await runtime.start();
    expect(await operator.waitFor(id)).toMatchObject({
      batchStatus: 'COMPLETED',
      parameters: { password: '********' },
    });
  });

  test('its database opens whole, its failed execution restarts from the checkpoint, and its timers fire', async () => {
    const { store, options } = await restored(format);
    const clock = new ManualClock(new Date('2026-03-02T12:00:00Z'));
    const { runtime, operator, rerun } = await testRuntime({ ...options, clock });

    const failed = await operator.getJobExecution(1);
    expect(failed).toMatchObject({
      batchStatus: 'FAILED',
      error: { message: expect.stringMatching(/^(\S+input.csv:7: )?stored failure$/) },
      parameters: { failAt: '6', password: '********' },
      steps: [{ metrics: { readCount: 4, writeCount: 3, rejectCount: 1 } }],
    });
    expect(await operator.getRejects(1)).toMatchObject([{ line: 3, item: { n: '2' } }]);
    expect(await operator.getLogs(1)).toMatchObject([{ message: 'about to fail', fields: { row: '6' } }]);

    const restarted = await rerun(failed);
    expect(restarted).toMatchObject({ batchStatus: 'COMPLETED', steps: [{ metrics: { readCount: 3 } }] });
    expect(restarted.steps[0].persistentUserData).toEqual({
      since: new Date(0),
      bytes: new Uint8Array([1]),
      seen: new Map([...'1234567'].map((n) => [n, true])),
      sums: new Set([1n]),
    });
    expect((await store.query<{ n: number }>('select n from loaded order by n')).map(({ n }) => n)).toEqual([
      1, 3, 4, 5, 6, 7,
    ]);

    await clock.advanceTo(new Date('2026-03-03T12:00:00Z'));
    const ledger = await runtime.timers.history('nightly');
    expect(ledger.map(({ scheduledTime, outcome }) => `${scheduledTime.toISOString()} ${outcome}`)).toEqual(
      ['03', '02', '01'].map((day) => `2026-03-${day}T01:00:00.000Z fired`),
    );
    expect(await operator.getJobExecution(ledger[0].executionId)).toMatchObject({ batchStatus: 'COMPLETED' });
    expect(await runtime.timers.get('nightly')).toMatchObject({ info: { team: 'sales' } });
    expect(await runtime.timers.get('hourly')).toMatchObject({ paused: true });
  });
});

test('the upgrade gives way to a worker that is at work, and does not deadlock with it', async () => {
  const { store, options } = await restored('format-3');
  let upgrading: ReturnType<typeof testRuntime> | undefined;
  await store.transaction(async (worker) => {
    await worker.query('select from stored.worker');
    upgrading = testRuntime({ ...options, start: false });
    const waiting = `select from pg_locks where relation = 'stored.worker'::regclass and not granted`;
    await until(async () => (await worker.query(waiting)).length > 0);
    await worker.query('select from stored.step_execution, stored.job_execution');
  });
  expect((await upgrading)?.runtime.migration.applied).not.toEqual([]);
});
