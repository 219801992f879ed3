import { describe, expect, test } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { properties } from '../../support/runtime.js';
import { until } from '../../support/until.js';
import { classes, failing, jobLab, numbers, Retryable, Skippable } from '../job-lab.js';

/** A chunk step that inserts 1 to `count` into a table, one statement for each. */
async function insertLab({
  count = 6,
  attributes = 'item-count="3"',
  inside = '',
  settings = {},
  columns = 'n integer',
  process = undefined,
  afterInsert = undefined,
  reader = undefined,
}) {
  const table = uniqueName();
  await query(`create table ${table} (${columns})`);
  const lab = await jobLab(
    `<step id="s">${properties(settings)}<chunk ${attributes}><reader ref="r"/><processor ref="p"/><writer ref="w"/>${inside}</chunk></step>`,
    {
      r: reader ?? (() => numbers(count)),
      p: (context) => ({ processItem: (n) => (process ? process(n, context) : n) }),
      w: (context) => ({
        async writeItems(items) {
          for (const n of items) {
            await context.db.query(`insert into ${table} values ($1)`, [n]);
            await afterInsert?.(n, context);
          }
        },
      }),
    },
  );
  return { ...lab, rows: async () => (await query(`select n from ${table} order by n`)).map(({ n }) => n) };
}

describe('exception classes', () => {
  class FileError extends Error {}
  class MissingFileError extends FileError {}
  const missing = () => Object.assign(new MissingFileError(), { code: 'ENOENT' });

  test.each([
    [['java.lang.Exception'], true],
    [['java.lang.Throwable'], true],
    [['com.acme.FileError'], true],
    [['RangeError', 'Object'], false],
    [['Error', '-FileError'], false],
    [['MissingFileError', '-FileError'], true],
    [['FileError', '-FileError'], false],
    [['code:ENOENT', '-MissingFileError'], true],
    [['MissingFileError', '-code:ENOENT'], false],
  ])('%j skips a MissingFileError: %s', async (names, skips) => {
    const { run } = await insertLab({
      count: 1,
      inside: classes('skippable', ...names),
      process: () => Promise.reject(missing()),
    });
    expect((await run()).batchStatus).toBe(skips ? 'COMPLETED' : 'FAILED');
  });
});

describe('limits', () => {
  test('skip-limit allows that many skips and fails on the next', async () => {
    const { run } = await insertLab({
      attributes: `skip-limit="#{jobParameters['limit']}"`,
      inside: classes('skippable', 'Skippable'),
      process: (n) => (n % 3 ? n : failing(Skippable)()),
    });
    expect((await run({ limit: '2' })).batchStatus).toBe('COMPLETED');
    expect((await run({ limit: '1' })).error?.name).toBe('Skippable');
  });

  test('retry-limit allows that many retries and fails on the next', async () => {
    let attempts = 0;
    const { run } = await insertLab({
      attributes: 'retry-limit="2"',
      inside: classes('retryable', 'Retryable'),
      process: () => (attempts++, failing(Retryable)()),
    });
    expect((await run()).steps[0]).toMatchObject({ batchStatus: 'FAILED', metrics: { rollbackCount: 3 } });
    expect(attempts).toBe(3);
  });

  test.each([
    ['with', ''],
    ['without', classes('no-rollback', 'Skippable')],
  ])('a spent skip-limit fails the step when retries %s rollback have no limit', async (_, noRollback) => {
    const { run } = await insertLab({
      attributes: 'item-count="3" skip-limit="1"',
      inside: classes('skippable', 'Skippable') + classes('retryable', 'Skippable') + noRollback,
      process: (n) => (n % 3 ? n : failing(Skippable)()),
    });
    expect(await run()).toMatchObject({ error: { name: 'Skippable' }, steps: [{ metrics: { processSkipCount: 1 } }] });
  });

  test('a retry waits for batchwright.retryDelay, and a stop ends the wait', async () => {
    let attempts = 0;
    const { start, operator } = await insertLab({
      settings: { 'batchwright.retryDelay': '1h' },
      inside: classes('retryable', 'Retryable') + classes('no-rollback', 'Retryable'),
      process: () => (attempts++, failing(Retryable)()),
    });
    const id = await start();
    await until(() => attempts);
    await operator.stop(id);
    expect((await operator.waitFor(id)).batchStatus).toBe('STOPPED');
    expect(attempts).toBe(1);
  });

  test('batchwright.rejectLimit fails the step, and cannot be skipped', async () => {
    const { run, rows } = await insertLab({
      settings: { 'batchwright.rejectLimit': 1 },
      inside: classes('skippable', 'Error'),
      process: (n, { reject }) => (n % 3 ? n : reject(n, new Error('a third'))),
    });
    expect(await run()).toMatchObject({ error: { code: 'REJECT_LIMIT' }, steps: [{ metrics: { rejectCount: 1 } }] });
    expect(await rows()).toEqual([1, 2]);
  });
});

describe("the chunk's transaction", () => {
  test('retries before it skips, so that one bad item costs only itself', async () => {
    const { run, rows, operator } = await insertLab({
      columns: 'n integer check (n <> 2)',
      inside: classes('skippable', 'code:23514') + classes('retryable', 'code:23514'),
    });
    const { steps, executionId } = await run();
    expect(await rows()).toEqual([1, 3, 4, 5, 6]);
    expect(steps[0].metrics).toMatchObject({ readCount: 6, writeCount: 5, writeSkipCount: 1, rollbackCount: 1 });
    expect(await operator.getRejects(executionId)).toMatchObject([
      { kind: 'skipped', phase: 'write', item: 2, error: { code: '23514' } },
    ]);
  });

  test('keeps no half of a write that is skipped', async () => {
    const { run, rows } = await insertLab({
      columns: 'n integer check (n <> 2)',
      inside: classes('skippable', 'code:23514'),
    });
    expect((await run()).batchStatus).toBe('COMPLETED');
    expect(await rows()).toEqual([4, 5, 6]);
  });

  test('keeps no half of a write that is retried without rollback', async () => {
    let isFirst = true;
    const { run, rows } = await insertLab({
      inside: classes('retryable', 'code:22012') + classes('no-rollback', 'code:22012'),
      afterInsert: (n, { db }) => n === 2 && isFirst && ((isFirst = false), db.query('select 1 / 0')),
    });
    expect((await run()).steps[0].metrics).toMatchObject({ writeCount: 6, rollbackCount: 0 });
    expect(await rows()).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test('treats a failed commit as a failed write', async () => {
    const deferred = { columns: 'n integer unique deferrable initially deferred', process: (n) => (n === 2 ? 1 : n) };
    const skipping = await insertLab({ ...deferred, inside: classes('skippable', 'code:23505') });
    expect((await skipping.run()).steps[0].metrics).toMatchObject({ readCount: 6, writeCount: 3, writeSkipCount: 1 });
    expect(await skipping.rows()).toEqual([4, 5, 6]);

    const retrying = await insertLab({
      ...deferred,
      inside: classes('skippable', 'code:23505') + classes('retryable', 'code:23505'),
    });
    expect((await retrying.run()).steps[0].metrics).toMatchObject({ readCount: 6, writeCount: 5, writeSkipCount: 1 });
    expect(await retrying.rows()).toEqual([1, 3, 4, 5, 6]);
  });

  test("warns that a skipped commit has taken the processor's writes with it", async () => {
    const audit = uniqueName();
    await query(`create table ${audit} (n integer unique deferrable initially deferred)`);
    const jobWith = (inside: string) =>
      jobLab(
        `<step id="s"><chunk item-count="3"><reader ref="r"/><processor ref="p"/><writer ref="w"/>${inside}</chunk></step>`,
        {
          r: () => {
            let position: number;
            return {
              open(checkpoint) {
                position = checkpoint ?? 0;
              },
              readItem: () => [1, 1, 3, 4, 5, 6][position++],
              checkpointInfo: () => position,
            };
          },
          p: ({ db }) => ({ processItem: (n) => db.query(`insert into ${audit} values ($1)`, [n]).then(() => n) }),
          w: () => ({ writeItems() {} }),
        },
      );
    const takeRows = async () => (await query(`delete from ${audit} returning n`)).map(({ n }) => n).sort();

    const skipping = await jobWith(classes('skippable', 'code:23505'));
    expect(await skipping.run()).toMatchObject({ batchStatus: 'COMPLETED', warnings: [{ code: 'COMMIT_SKIPPED' }] });
    expect(await takeRows()).toEqual([4, 5, 6]);

    const retrying = await jobWith(classes('skippable', 'code:23505') + classes('retryable', 'code:23505'));
    await retrying.run();
    expect(await takeRows()).toEqual([1, 3, 4, 5, 6]);
  });

  test('fails, and does not commit nothing in silence, when an artifact swallows an SQL error', async () => {
    const { run, rows } = await insertLab({
      afterInsert: (n, { db }) => n === 3 && db.query('select 1 / 0').catch(() => {}),
    });
    expect(await run()).toMatchObject({
      error: { code: 'TRANSACTION_ABORTED' },
      steps: [{ metrics: { commitCount: 0 } }],
    });
    expect(await rows()).toEqual([]);
  });

  test('cannot be committed by an artifact', async () => {
    const { run, rows } = await insertLab({ afterInsert: (_n, { db }) => db.query('COMMIT') });
    expect((await run()).error?.code).toBe('TRANSACTION_CONTROL');
    expect(await rows()).toEqual([]);
  });

  test('leaves no trace when rolled back, even of objects that were changed after their checkpoint', async () => {
    const once = failing(Error);
    const { run, rerun, rows, operator } = await insertLab({
      reader: ({ step }) => {
        let position;
        return {
          open: (checkpoint) => void (position = checkpoint ?? { n: 0 }),
          readItem: () => (position.n < 6 ? ((step.persistentUserData ??= []).push(++position.n), position.n) : null),
          checkpointInfo: () => position,
        };
      },
      process: (n, { reject }) => (n === 4 ? reject(n, new Error('four')) : n),
      afterInsert: (n) => n === 6 && once(),
    });
    const first = await run();
    expect(first.steps[0].metrics).toMatchObject({
      readCount: 3,
      writeCount: 3,
      rejectCount: 0,
      commitCount: 1,
      rollbackCount: 1,
    });
    expect(first.steps[0].persistentUserData).toEqual([1, 2, 3]);
    expect(await operator.getRejects(first.executionId)).toEqual([]);
    expect(await rows()).toEqual([1, 2, 3]);

    const second = await rerun(first);
    expect(second.steps[0].persistentUserData).toEqual([1, 2, 3, 4, 5, 6]);
    expect(second.steps[0].metrics).toMatchObject({ readCount: 3, writeCount: 2, filterCount: 0, rejectCount: 1 });
    expect(await rows()).toEqual([1, 2, 3, 5, 6]);
  });

  test('sets a record aside as it was read, with its line, though the processor changed it in place', async () => {
    const { run, operator } = await jobLab(
      '<step id="s"><chunk><reader ref="r"/><processor ref="p"/><writer ref="w"/></chunk></step>',
      {
        r: () => ({
          source: 'in.csv',
          line: 1,
          readItem() {
            return this.line < 4 ? { cents: ++this.line } : null;
          },
        }),
        p: () => ({ processItem: (item) => ((item.cents *= 100), item) }),
        w: ({ reject }) => ({ writeItems: (items) => reject(items[1], new Error('too dear')) }),
      },
    );
    const { executionId, steps } = await run();
    expect(steps[0].metrics).toMatchObject({ readCount: 3, writeCount: 2, rejectCount: 1 });
    expect(await operator.getRejects(executionId)).toMatchObject([
      { kind: 'rejected', source: 'in.csv', line: 3, item: { cents: 3 } },
    ]);
  });

  test('does the same for nested values, and for items that are no plain objects', async () => {
    class Order {
      lines = [{ cents: 1 }];
    }
    const make = () => [
      { lines: [{ cents: 1 }], day: new Date(0) },
      { lines: [{ cents: 1 }], constructor: 'Lotus' },
      Object.assign(Object.create(null), { lines: [{ cents: 1 }] }),
      new Order(),
      [{ cents: 1 }],
    ];
    const items = make();
    const circle = { lines: [{ cents: 1, order: {} }] };
    circle.lines[0]!.order = circle;
    items.push(circle);
    const { run, operator } = await jobLab(
      '<step id="s"><chunk><reader ref="r"/><processor ref="p"/><writer ref="w"/></chunk></step>',
      {
        r: () => ({ readItem: () => items.shift() }),
        p: () => ({
          processItem(item) {
            (item.lines ?? item)[0].cents *= 100;
            item.day?.setTime(1);
            return item;
          },
        }),
        w: ({ reject }) => ({ writeItems: (all) => all.forEach((item) => reject(item, new Error('too dear'))) }),
      },
    );
    const rejects = await operator.getRejects((await run()).executionId);
    expect(rejects.map(({ item }) => item)).toEqual([...make(), expect.stringContaining('cents: 1,')]);
  });
});
