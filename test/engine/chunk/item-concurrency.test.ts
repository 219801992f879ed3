import { once } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { defineJob } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { query, uniqueName } from '../../support/database.js';
import { properties } from '../../support/runtime.js';
import { classes, failing, jobLab, listeners, numbers, Retryable, Skippable } from '../job-lab.js';

const step = ({ attributes = 'item-count="8"', before = '', rules = '' } = {}) =>
  `<step id="s">${properties({ 'batchwright.itemConcurrency': 4 })}${before}
     <chunk ${attributes}><reader ref="r"/><processor ref="p"/><writer ref="w"/>${rules}</chunk></step>`;

const skipping = classes('skippable', 'Skippable', 'code:23505');
const inPlace = classes('retryable', 'Retryable') + classes('no-rollback', 'Retryable');
const upTo = (count: number) => Array.from({ length: count }, (_, at) => at + 1);

/** Lets nobody past until `count` have come. */
function meeting(count: number) {
  let open: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return () => (--count === 0 && open(), opened);
}

/** A step that reads 1 to `count`, each from the line of ten times its number. */
async function lab(xml: string, count: number, processItem: (n: number, context) => unknown, more = {}) {
  const chunks: number[][] = [];
  const made = await jobLab(xml, {
    r: () => {
      const reader = { ...numbers(count, (n) => (reader.line = 10 * n)), source: 'numbers', line: 0 };
      return reader;
    },
    p: (context) => ({ processItem: (n: number) => processItem(n, context) }),
    w: () => ({ writeItems: (items: number[]) => chunks.push(items) }),
    ...more,
  });
  return { ...made, chunks };
}

test('keeps so many calls under way past a slow one, and writes in the order read', async () => {
  const othersDone = meeting(40);
  let [underWay, most] = [0, 0];
  const { run, chunks } = await lab(step({ attributes: '' }), 45, async (n) => {
    most = Math.max(most, ++underWay);
    await (n === 1 ? othersDone() : nextTurn().then(() => void othersDone()));
    underWay--;
    return n;
  });
  await run();
  expect([most, chunks]).toEqual([4, [upTo(40), [41, 42, 43, 44, 45]]]);
});

test('warns of an item-count that keeps the calls fewer', async () => {
  const { run } = await lab(step({ attributes: 'item-count="2"' }), 2, (n) => n);
  expect((await run()).warnings.map(({ message }) => message)).toEqual([expect.stringContaining('item-count is 2')]);
});

test('gives each skip, retry and reject to its own item', async () => {
  const calls: number[] = [];
  const heard: string[] = [];
  const all = meeting(4);
  const fail = failing(Retryable);
  const { run, chunks, operator } = await lab(
    step({ before: listeners('l'), rules: skipping + inPlace }),
    5,
    async (n, { reject }) => {
      calls.push(n);
      await all();
      await sleep(5 - n);
      if (n === 1) return reject('one', new Error('no'));
      if (n === 2) throw (reject('taken back', new Error('no')), new Skippable('two'));
      if (n === 3) fail();
      return n === 5 ? null : n;
    },
    {
      l: () => ({
        onSkipProcessItem: (n) => heard.push(`skip ${n}`),
        onRetryProcessException: (n) => heard.push(`retry ${n}`),
      }),
    },
  );
  const { executionId, steps } = await run();
  expect([chunks, calls.sort(), heard.sort()]).toEqual([[[3, 4]], [1, 2, 3, 3, 4, 5], ['retry 3', 'skip 2']]);
  expect(steps[0].metrics).toMatchObject({ rejectCount: 1, processSkipCount: 1, filterCount: 1, rollbackCount: 0 });
  expect(await operator.getRejects(executionId)).toMatchObject([
    { kind: 'rejected', item: 'one', source: 'numbers', line: 10 },
    { kind: 'skipped', item: 2, source: 'numbers', line: 20 },
  ]);
});

describe('the calls under way', () => {
  test('are aborted and awaited at a failure, which names its own line', async () => {
    const ended: number[] = [];
    const all = meeting(4);
    const { run } = await lab(step({ rules: classes('skippable', 'AbortError') }), 8, async (n, { signal }) => {
      await all();
      if (n === 2) throw new Error('broke');
      await sleep(60_000, null, { signal }).finally(() => nextTurn().then(() => ended.push(n)));
    });
    const { error, steps } = await run();
    expect([error.message, ended.sort(), steps[0].metrics.processSkipCount]).toEqual([
      'numbers:20: broke',
      [1, 3, 4],
      0,
    ]);
  });

  test('count as neither skipped nor filtered when a stop aborts them', async () => {
    const { run, rerun, chunks, operator } = await lab(step({ rules: skipping }), 12, async (n, context) => {
      if (n <= 8 || context.step.resuming) return n;
      const aborted = once(context.signal, 'abort');
      if (n === 12) await operator.stop(context.job.executionId);
      await aborted;
      if (n % 2) throw new Skippable('aborted');
      return null;
    });
    const stopped = await run();
    expect(stopped.steps[0]).toMatchObject({
      batchStatus: 'STOPPED',
      metrics: { readCount: 8, filterCount: 0, processSkipCount: 0 },
    });
    await rerun(stopped);
    expect(chunks.flat()).toEqual(upTo(12));
  });

  test('end before the chunk that an algorithm has ended', async () => {
    let asked = 0;
    const { run, chunks } = await lab(
      step({ attributes: 'checkpoint-policy="custom"', rules: '<checkpoint-algorithm ref="a"/>' }),
      7,
      (n) => sleep(7 - n, n),
      { a: () => ({ isReadyToCheckpoint: () => ++asked % 5 === 0 }) },
    );
    await run();
    expect(chunks).toEqual([upTo(5), [6, 7]]);
  });
});

describe('context.db', () => {
  async function withTable(count: number, processItem: (n: number, db, table: string) => unknown, xml?: string) {
    const table = uniqueName();
    await query(`create table ${table} (id serial, n int unique)`);
    const calls: number[] = [];
    const { run, chunks } = await lab(xml ?? step({ rules: skipping + inPlace }), count, (n, { db }) => {
      calls.push(n);
      return processItem(n, db, table);
    });
    const { warnings, error } = await run();
    expect(error).toBeNull();
    const rows = await query(`select id, n from ${table} order by n`);
    return { written: chunks.flat(), calls: calls.sort(), rows, warnings: warnings.map(({ code }) => code) };
  }

  test("undoes a failed call's writes and nobody else's, while all the calls wait for each other", async () => {
    const all = meeting(4);
    const fail = failing(Retryable);
    const { written, calls, rows, warnings } = await withTable(4, async (n, db, table) => {
      await db.query(`insert into ${table} (n) values ($1)`, [n]);
      await all();
      await db.copyFrom(`copy ${table} (n) from stdin`, `${10 * n}\n`);
      if (n === 1) await db.query(`insert into ${table} (n) values (1)`);
      if (n === 3) fail();
      return n;
    });
    expect([written, calls, warnings]).toEqual([[2, 3, 4], [1, 2, 3, 3, 4], []]);
    expect(rows.map(({ n }) => n)).toEqual([2, 3, 4, 20, 30, 40]);
  });

  test('has the chunk done again when a call has gone by what is undone', async () => {
    const all = meeting(4);
    const { written, rows, warnings } = await withTable(4, async (n, db, table) => {
      const { rows } = await db.query(`insert into ${table} (n) values ($1) returning id`, [n]);
      await all();
      if (n === 1) throw new Skippable('one');
      return rows[0].id;
    });
    expect([written, rows.map(({ n }) => n), warnings]).toEqual([
      rows.map(({ id }) => id),
      [2, 3, 4],
      ['CHUNK_REDONE'],
    ]);
  });

  test('leaves the others alone when the failed call has only read', async () => {
    const all = meeting(4);
    const { calls, warnings } = await withTable(4, async (n, db, table) => {
      await db.query(n === 1 ? `select count(*) from ${table}` : `insert into ${table} (n) values (${n}) returning id`);
      await all();
      if (n === 1) throw new Skippable('one');
      return n;
    });
    expect([calls, warnings]).toEqual([upTo(4), []]);
  });

  test("runs one db.transaction at a time, which may wait for another call's statement", async () => {
    const shared = meeting(2);
    const work = async (n: number, db, table: string) => {
      if (n === 4) return db.query(`insert into ${table} (n) values (0)`).then(shared);
      const attempt = db.transaction(async () => {
        const { rows } = await db.query(`select count(*)::int from ${table} where n > 0`);
        await db.query(`insert into ${table} (n) values ($1)`, [rows[0].count + 1]);
        if (n === 1) await shared().then(failing(Error));
      });
      await attempt.catch(() => 'undone');
    };
    const { rows, warnings } = await withTable(4, work, step());
    expect([rows.map(({ n }) => n), warnings]).toEqual([[0, 1, 2], []]);
  });

  test('holds a bounded number of savepoints in a long chunk', async () => {
    let most = 0;
    const work = async (n: number, db, table: string) => {
      await db.query(`insert into ${table} (n) values ($1)`, [n]);
      if (n % 20 > 0) return nextTurn(n);
      const { rows } = await db.query(
        "select 1 from pg_locks where pid = pg_backend_pid() and locktype = 'transactionid'",
      );
      most = Math.max(most, rows.length);
    };
    const { rows } = await withTable(400, work, step({ attributes: 'item-count="400"', rules: skipping }));
    expect(rows).toHaveLength(400);
    expect(most).toBeLessThan(270);
  });
});

test('works in a typed job with a schema and a pipeline', async () => {
  const all = meeting(3);
  const written: number[] = [];
  const job = defineJob().chunk('s', {
    itemConcurrency: 3,
    itemCount: 4,
    pipeline: true,
    reader: [1, 2, 'three', 4, 5, 'six', 7],
    schema: z.number().refine((n) => sleep(8 - n, true)),
    processor: (n) => all().then(() => 10 * n),
    writer: { writeItems: (items) => written.push(...items) },
  });
  const { run, operator } = await jobLab('', {}, { form: 'defineJob', typedJobs: { job } });
  const rejects = await operator.getRejects((await run()).executionId);
  expect([written, rejects.map(({ item }) => item)]).toEqual([
    [10, 20, 40, 50, 70],
    ['three', 'six'],
  ]);
});
