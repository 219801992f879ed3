import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { createDatabase, query, uniqueName } from '../../support/database.js';
import { properties } from '../../support/runtime.js';
import { classes, failing, jobLab, numbers, Retryable, Skippable } from '../job-lab.js';

const rules =
  classes('skippable', 'Skippable', 'code:23505') +
  classes('retryable', 'Retryable') +
  classes('no-rollback', 'Retryable');
const step = (settings: Record<string, string | number>, itemCount = 200) =>
  `<step id="s">${properties(settings)}<chunk item-count="${itemCount}">
     <reader ref="r"/><processor ref="p"/><writer ref="w"/>${rules}</chunk></step>`;
const concurrent = step({ 'batchwright.itemConcurrency': 20 });
const upTo = (count: number) => Array.from({ length: count }, (_, at) => at + 1);

function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/** Runs a processor over 1 to `count`. It is made anew for each processor object. */
async function outcomeOf(count: number, make: (db, table: string) => (n: number) => unknown) {
  const table = uniqueName();
  await query(`create table ${table} (id serial, n int unique, detail jsonb, token uuid default gen_random_uuid())`);
  const calls: number[] = [];
  const written: unknown[] = [];
  const { run } = await jobLab(concurrent, {
    r: () => numbers(count),
    p: ({ db }) => {
      const processItem = make(db, table);
      return { processItem: (n: number) => (calls.push(n), processItem(n)) };
    },
    w: () => ({ writeItems: (items: unknown[]) => written.push(...items) }),
  });
  const { warnings, error } = await run();
  const rows = await query(`select * from ${table} order by n`);
  return { written, rows, error, calls: calls.sort((a, b) => a - b), warnings: warnings.map(({ code }) => code) };
}

test('an audit row stays for each call that succeeds, and no other call is repeated', async () => {
  const toRetry = new Set(upTo(60).filter((n) => n % 5 === 0));
  const { written, rows, calls, warnings } = await outcomeOf(60, (db, table) => async (n) => {
    const detail = { state: 'begun' };
    await db.query(`insert into ${table} (n, detail) values ($1, $2)`, [n, detail]);
    detail.state = 'changed since';
    await sleep(n % 5);
    if (n % 11 === 0) await db.query(`insert into ${table} (n) values (-1), (-1)`);
    if (n % 7 === 0) throw new Skippable('seventh');
    if (toRetry.delete(n)) throw new Retryable('fifth');
    return n;
  });
  const kept = upTo(60).filter((n) => n % 7 > 0 && n % 11 > 0);
  expect([written, warnings]).toEqual([kept, []]);
  expect(rows.map(({ n, detail }) => [n, detail.state])).toEqual(kept.map((n) => [n, 'begun']));
  expect(calls).toEqual(upTo(60).flatMap((n) => (kept.includes(n) && n % 5 === 0 ? [n, n] : [n])));
});

test('a statement has the values of the moment at which it was made', async () => {
  const values: number[] = [];
  const { rows } = await outcomeOf(3, (db, table) => async (n) => {
    values[0] = n;
    await db.query(`insert into ${table} (n) values ($1)`, values);
    return n;
  });
  expect(rows.map(({ n }) => n)).toEqual([1, 2, 3]);
});

test.each([
  ['an error', (db, table) => db.query(`insert into ${table} (n) values (0)`)],
  [
    'a count of rows',
    async (db, table) => {
      const { rowCount } = await db.query(`insert into ${table} (n) values (0) on conflict do nothing`);
      if (rowCount === 0) throw new Skippable('twice');
    },
  ],
  [
    'a read',
    async (db, table) => {
      if ((await db.query(`select from ${table} where n = 0`)).rowCount) throw new Skippable('twice');
      await db.query(`insert into ${table} (n) values (0)`);
    },
  ],
])('an item is not skipped over %s that came of a write which is undone later', async (_, claim) => {
  const [claimed, refused] = [gate(), gate()];
  let isConcurrent = true;
  const { written, rows } = await outcomeOf(2, (db, table) => async (n) => {
    if (n === 2) await claimed.opened;
    await db.query(`insert into ${table} (n) values ($1)`, [n]);
    await claim(db, table).finally(n === 1 ? claimed.open : refused.open);
    if (n === 2) return n;
    if (isConcurrent) await refused.opened.then(nextTurn);
    isConcurrent = false;
    throw new Skippable('one');
  });
  expect([written, rows.map(({ n }) => n)]).toEqual([[2], [0, 2]]);
});

test("rows that were gathered into one call's statement are not lost when that call is skipped", async () => {
  const { written, rows, warnings } = await outcomeOf(3, (db, table) => {
    const gathered: number[] = [];
    let sent: Promise<unknown> | undefined;
    const send = () => {
      sent = undefined;
      return db.query(`insert into ${table} (n) select unnest($1::int[])`, [gathered.splice(0)]);
    };
    return async (n) => {
      gathered.push(n);
      await (sent ??= sleep(20).then(send));
      if (n === 1) throw new Skippable('one');
      return n;
    };
  });
  expect([written, rows.map(({ n }) => n), warnings]).toEqual([[2, 3], [2, 3], ['CHUNK_REDONE']]);
});

test('a chunk is done again by a new processor, which remembers no rows that were rolled back', async () => {
  const second = gate();
  let isConcurrent = true;
  const { written, rows, warnings } = await outcomeOf(3, (db, table) => {
    const ids = new Map<number, Promise<{ rows: { id: number }[] }>>();
    return async (n) => {
      if (!ids.has(n)) ids.set(n, db.query(`insert into ${table} (n) values ($1) returning id`, [n]));
      const { rows } = await ids.get(n)!;
      if (n > 1) return (second.open(), rows[0].id);
      if (isConcurrent) await second.opened;
      isConcurrent = false;
      throw new Skippable('one');
    };
  });
  expect([written, rows.map(({ n }) => n), warnings]).toEqual([rows.map(({ id }) => id), [2, 3], ['CHUNK_REDONE']]);
});

test("a skipped item's write is undone though a queue made it in another call's context", async () => {
  const { rows, warnings } = await outcomeOf(4, (db, table) => {
    const waiting: (() => Promise<void>)[] = [];
    const drain = async () => {
      for (; waiting.length > 0; waiting.shift()) await waiting[0]().then(nextTurn);
    };
    return async (n) => {
      await new Promise((resolve) => {
        if (waiting.push(() => db.query(`insert into ${table} (n) values ($1)`, [n]).then(resolve)) === 1) void drain();
      });
      if (n === 3) throw new Skippable('three');
      return n;
    };
  });
  expect([rows.map(({ n }) => n), warnings]).toEqual([[1, 2, 4], ['CHUNK_REDONE']]);
});

describe('a statement that goes by the state of the connection', () => {
  test.each([
    'savepoint mine',
    'select lastval()',
    "set local app.tenant = 'a'",
    "select set_config('a.b', 'c', true)",
  ])('is refused: %s', async (text) => {
    const { error } = await outcomeOf(2, (db) => () => db.query(text));
    expect(error?.code).toBe('STATEMENT_NOT_CONCURRENT');
  });

  test('works within db.transaction', async () => {
    const { written } = await outcomeOf(3, (db) => async (n) => {
      const { rows } = await db.transaction(async () => {
        await db.query("select set_config('app.tenant', $1, true)", [n]);
        return db.query("select current_setting('app.tenant')::int as tenant");
      });
      return rows[0].tenant;
    });
    expect(written).toEqual([1, 2, 3]);
  });
});

test("a datasource that is first used during the commit of the chunk before joins its own chunk's transaction", async () => {
  const other = await createDatabase();
  const committing = gate();
  const fail = failing(Error);
  const counts: number[] = [];
  const { run, rerun } = await jobLab(
    step({ 'batchwright.pipeline': 'true' }, 1),
    {
      r: () => numbers(2),
      p: ({ datasource }) => ({
        async processItem(n: number) {
          if (n === 1) return n;
          if (counts.length === 0) await committing.opened.then(nextTurn);
          await datasource('other').query('create table if not exists t (n int); insert into t values (1)');
          counts.push((await datasource('other').query('select from t')).rowCount);
          return (fail(), n);
        },
      }),
      w: () => ({ writeItems() {}, checkpointInfo: committing.open }),
    },
    { datasources: { other } },
  );
  const failed = await run();
  expect([failed.error?.message, (await rerun(failed)).batchStatus, counts]).toEqual([
    'on purpose',
    'COMPLETED',
    [1, 1],
  ]);
});
