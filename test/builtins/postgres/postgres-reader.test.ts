import { describe, expect, it } from 'vitest';
import { query } from '../../support/database.js';
import { chunk, element, type Properties, StepRunner } from '../step-runner.js';
import { createTable, rowsOf } from './tables.js';

const steps = new StepRunner();
const reader = (properties: Properties) => element('reader', 'postgresReader', properties);
const numbered = (rows: number) =>
  createTable(
    'id int primary key, done boolean default false',
    `insert into $table select generate_series(1, ${rows})`,
  );

async function read(properties: Properties): Promise<unknown[]> {
  const items: unknown[] = [];
  await steps.complete(chunk(100, reader(properties), steps.writerInto(items)));
  return items;
}

/** A processor that fails the first time that it meets each of these ids. */
function failingOnceAt(...ids: number[]): string {
  const pending = new Set(ids);
  return steps.own('processor', () => ({
    processItem(item: { id: number }) {
      if (pending.delete(item.id)) throw new Error('interrupted');
      return item;
    },
  }));
}

describe('postgresReader', () => {
  it('gives natural values where they are exact, and text elsewhere', async () => {
    const sql = `select 1 as id, true as yes, 'NaN'::float8 as nan, 9007199254740993 as big, 1.10 as price,
      date '2027-01-04' as day, '\\x00ff'::bytea as bytes, '{{1,NULL}}'::int[] as grid, '' as empty, null as nothing,
      '{"a": [1.10]}'::jsonb as doc, '{"n": 12345678901234567890}'::jsonb as exact, 'null'::json as json_null; -- all`;
    expect(await read({ query: sql, key: 'ID' })).toEqual([
      {
        ...{ id: 1, yes: true, nan: NaN, big: '9007199254740993', price: '1.10', day: '2027-01-04' },
        ...{ bytes: Buffer.of(0, 255), grid: [[1, null]], empty: '', nothing: null },
        ...{ doc: { a: [1.1] }, exact: '{"n": 12345678901234567890}', json_null: 'null' },
      },
    ]);
  });

  it('binds parameters, so that their text is never SQL', async () => {
    const name = "x'; drop table t; --";
    const properties = { query: "select :name::text as name, ':name' as quoted, :none::int as none", key: 'name' };
    expect(await read({ ...properties, 'param.name': name, 'param.none': '' })).toEqual([
      { name, quoted: ':name', none: null },
    ]);
  });

  it('reads each row once while the job takes rows out of the query, and reports progress', async () => {
    const table = await numbered(25);
    const seen: number[] = [];
    const markDone = steps.own('writer', ({ db }) => ({
      async writeItems(items: { id: number }[]) {
        seen.push(...items.map(({ id }) => id));
        await db.query(`update ${table} set done = true where id = any ($1)`, [seen]);
      },
    }));
    const undone = reader({ query: `select id from ${table} where not done`, key: 'id', pageSize: 5 });
    const execution = await steps.complete(chunk(3, undone, markDone));
    expect(seen).toEqual(Array.from({ length: 25 }, (_, index) => index + 1));
    expect(execution.steps[0]?.progress).toMatchObject({ done: 25, total: 25 });
  });

  it('restarts after a composite key with microseconds, whatever a processor did to the item', async () => {
    const source = await createTable(
      'id int, at timestamptz, side text',
      `insert into $table select n, timestamptz '2027-01-04' + n / 2 * interval '1 microsecond', chr(97 + n % 2)
       from generate_series(1, 20) n`,
    );
    const target = await createTable('id int');
    let interrupted = false;
    const spoilKey = steps.own('processor', () => ({
      processItem(item: { id: number }) {
        if (item.id === 12 && !interrupted) throw new Error(`interrupted: ${(interrupted = true)}`);
        return Object.assign(item, { at: undefined, side: undefined });
      },
    }));
    const byTime = reader({ query: `table ${source}`, key: 'at, side', pageSize: 3 });
    const failed = await steps.run(chunk(5, byTime, spoilKey, element('writer', 'postgresWriter', { table: target })));
    expect((await steps.restart(failed)).steps[0]?.metrics.readCount).toBe(10);
    expect(await rowsOf(target)).toEqual(await rowsOf(`(select id from ${source})`));
  });

  it('goes back to its checkpoint when a chunk is retried', async () => {
    const [source, table] = [await numbered(12), await createTable('id int, done boolean')];
    const retry = '<retryable-exception-classes><include class="Error"/></retryable-exception-classes>';
    const all = reader({ query: `table ${source}`, key: 'id', pageSize: 4 });
    await steps.complete(chunk(5, all, failingOnceAt(2, 9), element('writer', 'postgresWriter', { table }), retry));
    expect(await rowsOf(table)).toEqual(await rowsOf(source));
  });

  it.each([
    ['repeated within a page', '(1), (1), (2)', 'KEY_NOT_UNIQUE'],
    ['repeated across pages', '(1), (2), (3), (3)', 'KEY_NOT_UNIQUE'],
    ['equal but spelled differently', '(1.0), (1.00), (2)', 'KEY_NOT_UNIQUE'],
    ['null', '(1), (2), (3), (4), (null)', 'NULL_KEY'],
  ])('fails for a key that is %s, even when errors are skippable', async (_, values, code) => {
    const faulty = reader({ query: `select * from (values ${values}) as v (id)`, key: 'id', pageSize: 3 });
    const skip = '<skippable-exception-classes><include class="Error"/></skippable-exception-classes>';
    expect((await steps.run(chunk(10, faulty, steps.writerInto([]), skip))).error?.code).toBe(code);
  });

  it.each([
    ['select 1 as idd', /"key" names "id", which is not a column of the query. Did you mean "idd"/],
    ['select 1 as id, 2 as id', /two columns called "id"/],
    ['select 1 as id; select 2', /must be one SELECT/],
    ['select id from no_such_table', /"query" is refused by Postgres: relation "no_such_table"/],
  ])('explains what is wrong with "%s"', async (sql, message) => {
    const { error } = await steps.run(chunk(10, reader({ query: sql, key: 'id' }), steps.writerInto([])));
    expect(error?.message).toMatch(message);
  });
});

describe('keyRangeMapper', () => {
  function partitionedCopy(source: string, table: string, key: string, partitions: number, processor = ''): string {
    const range = { from: "#{partitionPlan['from']}", to: "#{partitionPlan['to']}" };
    const part = reader({ query: `table ${source}`, key, ...range });
    const mapper = element('mapper', 'keyRangeMapper', { table: source, key, partitions });
    return `${chunk(2, part, processor, element('writer', 'postgresWriter', { table }))}<partition>${mapper}</partition>`;
  }

  it.each([
    ['skewed', 'id', 9, [3, 3, 3]],
    ['composite', 'side, id', 10, [3, 3, 4]],
    ['fewer than the partitions', 'id', 2, [1, 1]],
    ['absent', 'id', 0, [0]],
  ])('gives each partition an equal share when the keys are %s', async (_, key, rows, shares) => {
    const fill = `insert into $table select 10 ^ n, chr(97 + n % 2) from generate_series(1, ${rows}) n`;
    const [source, target] = [
      await createTable('id bigint, side text', fill),
      await createTable('id bigint, side text'),
    ];
    const execution = await steps.complete(partitionedCopy(source, target, key, 3));
    expect(execution.steps[0]?.partitions.map(({ metrics }) => metrics.readCount)).toEqual(shares);
    expect(await rowsOf(target)).toEqual(await rowsOf(source));
  });

  it.each(['from', 'to'])('is refused when the reader is not given "%s", and would read rows twice', async (end) => {
    const [source, target] = [await numbered(4), await createTable('id int, done boolean')];
    const { error } = await steps.run(
      partitionedCopy(source, target, 'id', 2).replace(`#{partitionPlan['${end}']}`, ''),
    );
    expect(error).toMatchObject({ code: 'INVALID_PLAN', message: expect.stringContaining(`partitionPlan['${end}']`) });
    expect(await rowsOf(target)).toEqual([]);
  });

  it('keeps its ranges on restart, although the table has changed', async () => {
    const [source, target] = [await numbered(20), await createTable('id int, done boolean')];
    const failed = await steps.run(partitionedCopy(source, target, 'id', 2, failingOnceAt(5)));
    expect(failed.batchStatus).toBe('FAILED');
    const expected = await rowsOf(source);
    await query(`delete from ${source} where id in (select id from ${target})`);
    expect((await steps.restart(failed)).batchStatus).toBe('COMPLETED');
    expect(await rowsOf(target)).toEqual(expected);
  });
});
