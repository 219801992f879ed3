import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ManualClock } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { testRuntime } from '../support/runtime.js';
import { formats, restored, storedBy } from './restore.js';

const oneToSeven = [1, 2, 3, 4, 5, 6, 7];

describe.each(formats.filter((format) => storedBy(format).files))('%s', (format) => {
  async function opened() {
    const { store, options, work } = await restored(format);
    const clock = new ManualClock(new Date('2026-03-02T12:00:00Z'));
    const { runtime, operator, rerun } = await testRuntime({ ...options, clock });
    const numbers = async (from: string) => (await store.query(`select n from ${from} order by n`)).map(({ n }) => n);
    async function finish(job: string) {
      const [{ id }] = await store.query('select max(id)::int as id from stored.job_execution where job_name = $1', [
        job,
      ]);
      const execution = await rerun({ executionId: id });
      expect([job, execution.batchStatus, execution.error]).toEqual([job, 'COMPLETED', null]);
      return execution;
    }
    return { store, work, clock, runtime, operator, numbers, finish };
  }

  test('each file format reads on from its checkpoint, and writes on in its part file', async () => {
    const { work, numbers, finish } = await opened();
    for (const kind of ['csv', 'gzip', 'json', 'json-lines', 'xml', 'fixed-width', 'xlsx']) {
      const { exitStatus, steps } = await finish(`copy-${kind}`);
      expect([exitStatus, steps[0].metrics.readCount]).toEqual(['SUM_28', 3]);
      expect(await numbers(`copied where job = 'copy-${kind}'`)).toEqual(oneToSeven);
    }
    expect(readdirSync(work).filter((name) => name.startsWith('.'))).toEqual([]);
  });

  test('a replacement, an incremental run and the partitions of a split go on', async () => {
    const { store, runtime, numbers, finish } = await opened();
    expect(await numbers('replaced')).toEqual([100]);
    expect((await finish('replace')).steps[0].metrics.readCount).toBe(3);
    expect(await numbers('replaced')).toEqual(oneToSeven);
    expect(await store.query(`select from pg_tables where tablename like 'batchwright_staging%'`)).toEqual([]);

    expect(await runtime.marks.list('sync')).toMatchObject([{ value: '2' }]);
    await finish('sync');
    expect(await numbers('synced')).toEqual(oneToSeven);
    expect(await runtime.marks.list('sync')).toMatchObject([{ value: '7' }]);

    await finish('parallel');
    expect(await numbers('spread')).toEqual(oneToSeven.flatMap((n) => [n, n, n]));
  });

  test('a file timer has its ledger, and runs a new file', async () => {
    const { work, clock, runtime } = await opened();
    const files = async () => (await runtime.timers.history('arrivals')).map(({ file }) => file);
    expect(await files()).toContain(join(work, 'first.go'));
    writeFileSync(join(work, 'second.go'), '');
    await clock.advanceTo(new Date('2026-03-02T12:01:00Z'));
    expect(await files()).toContain(join(work, 'second.go'));
  });
});
