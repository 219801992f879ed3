import { describe, expect, it } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { chunk, element, type Properties, StepRunner } from '../step-runner.js';
import { createTable, rowsOf } from './tables.js';

const steps = new StepRunner();
const write = (items: unknown[], properties: Properties) =>
  chunk(100, steps.readerOf(items), element('writer', 'postgresWriter', properties));

describe('items and columns', () => {
  it('matches keys exactly, or else ignoring case, spacing and punctuation', async () => {
    const table = await createTable('order_no int, "Name" text, name text');
    await steps.complete(write([{ name: 'lower', 'Order No.': '1', Name: 'upper' }], { table }));
    expect(await rowsOf(table)).toEqual(['(1,upper,lower)']);
  });

  it.each([
    [{ id: 1, nmae: 'a' }, /"nmae" matches no column.*Did you mean "name"/],
    [{ ID: 1, 'id ': 2 }, /"ID" and "id " both match column "id"/],
  ])('fails for the keys of %j, even when it may reject', async (item, message) => {
    const table = await createTable('id int, name text');
    const { error } = await steps.run(write([item], { table, onError: 'reject' }));
    expect(error).toMatchObject({ code: 'COLUMN_MISMATCH', message: expect.stringMatching(message) });
  });

  it('writes only the listed columns, from objects and arrays', async () => {
    const table = await createTable("id int, name text, note text default 'none'");
    await steps.complete(write([{ id: 1, name: 'a', note: 'x', other: 0 }, ['b', 2]], { table, columns: 'Name, id' }));
    expect(await rowsOf(table)).toEqual(['(1,a,none)', '(2,b,none)']);
  });

  it('leaves defaults, identity and generated columns to the table, and keeps the order of sparse items', async () => {
    const table = await createTable(
      `id int generated always as identity, n int, note text, state text default 'new',
       twice int generated always as (n * 2) stored`,
    );
    const items = [{ n: 1 }, { note: 'b', state: null }, { n: 3, twice: 0, state: undefined }, { id: 9, n: 4 }];
    await steps.complete(write(items, { table }));
    expect(await rowsOf(table)).toEqual(['(1,1,,new,2)', '(2,,b,,)', '(3,3,,new,6)', '(9,4,,new,8)']);
  });

  it.each(['fail', 'update'])('encodes values by column type, with onConflict=%s', async (onConflict) => {
    const cases: [type: string, value: unknown, stored: string | null][] = [
      ['text', '', ''],
      ['integer', '', null],
      ['text', '\\N\t\r\n\\.\n😀', '\\N\t\r\n\\.\n😀'],
      ['text', 'é'.repeat(200_000), 'é'.repeat(200_000)],
      ['bigint', 9007199254740993n, '9007199254740993'],
      ['timestamp', new Date('2027-01-04T02:03:04.005Z'), '2027-01-04 02:03:04.005'],
      ['date', new Date('2027-01-04'), '2027-01-04'],
      ['date', new Date(2027, 0, 4), '2027-01-04'],
      ['bytea', Uint8Array.of(9, 0, 92, 255).subarray(1), '\\x005cff'],
      ['text[]', ['a"\\', null, 'NULL', ''], '{"a\\"\\\\",NULL,"NULL",""}'],
      ['integer[]', '[[1],[2]]', '{{1},{2}}'],
      ['jsonb', [1n << 70n, new Map([['a', new Set([1])]])], '[1180591620717411303424, {"a": [1]}]'],
      ['jsonb', '{"a":1}', '{"a": 1}'],
      ['jsonb[]', [[1], { a: 1 }], '{[1],"{\\"a\\": 1}"}'],
      ['numeric', { toJSON: () => '1.10' }, '1.10'],
      ['character(3)', 'abc', 'abc'],
      ['bit(3)', '101', '101'],
    ];
    const table = await createTable(`id int primary key, ${cases.map(([type], index) => `c${index} ${type}`).join()}`);
    await steps.complete(write([[1, ...cases.map(([, value]) => value)]], { table, onConflict }));
    const [row] = await query(
      `select array[${cases.map((_, index) => `c${index}::text`).join()}] as texts from ${table}`,
    );
    expect(row?.texts).toEqual(cases.map(([, , stored]) => stored));
  });

  it("fails with Postgres's code and the column, and writes nothing of the chunk", async () => {
    const table = await createTable('id int, quantity int');
    const { error } = await steps.run(
      write(
        [
          [1, 1],
          [2, 'two'],
        ],
        { table },
      ),
    );
    expect(error).toMatchObject({ code: '22P02', message: expect.stringMatching(/"two".*column "quantity"/) });
    expect(await rowsOf(table)).toEqual([]);
  });
});

describe('the table', () => {
  it('may be qualified, in mixed case, or hostile text', async () => {
    const schema = uniqueName('Sales');
    const hostile = `${uniqueName()}"; drop table a.b; --`;
    const names = [
      [`${schema}.Order Lines`, `"${schema}"."Order Lines"`],
      [`"${schema}"."v1.orders"`, `"${schema}"."v1.orders"`],
      [`${schema}.ITEMS`.toUpperCase(), `"${schema}".items`],
      [hostile, `"${hostile.replace('"', '""')}"`],
    ] as const;
    await query(`create schema "${schema}"`);
    for (const [table, quoted] of names) {
      await query(`create table ${quoted} ("a"", b" int)`);
      await steps.complete(write([{ 'a", b': 1 }], { table }));
      expect(await rowsOf(quoted)).toEqual(['(1)']);
    }
  });

  it('may be a view', async () => {
    const table = await createTable('id int, n int default 7', 'create view $table_view as select * from $table');
    await steps.complete(write([{ id: 1, n: 1 }, { id: 2 }], { table: `${table}_view` }));
    expect(await rowsOf(table)).toEqual(['(1,1)', '(2,7)']);
  });

  it('is suggested when its name is mistyped', async () => {
    const table = await createTable('id int');
    const { error } = await steps.run(write([{ id: 1 }], { table: `${table}s`, onError: 'reject' }));
    expect(error?.message).toContain(`no such table exists. Did you mean "${table}"?`);
  });
});

describe('upserts', () => {
  const stocked = () =>
    createTable('id int primary key, name text, note text', "insert into $table values (1, 'old', 'kept')");
  const items = [
    { id: 1, name: 'first' },
    { id: 2, name: 'first' },
    { id: 2, name: 'second' },
    { id: '002', name: 'third' },
  ];

  it('updates the columns that an item has, and lets the last of a key win', async () => {
    const table = await stocked();
    await steps.complete(write(items, { table, onConflict: 'update' }));
    expect(await rowsOf(table)).toEqual(['(1,first,kept)', '(2,third,)']);
  });

  it('ignores rows whose key exists', async () => {
    const table = await stocked();
    await steps.complete(write(items, { table, onConflict: 'ignore' }));
    expect(await rowsOf(table)).toEqual(['(1,old,kept)', '(2,first,)']);
  });

  it('takes another unique key, under which nulls are all different', async () => {
    const table = await createTable('a int, b text, n int, unique (a, b)');
    const rows = ['x', 'x', null, null].map((b, n) => ({ a: 1, b, n }));
    await steps.complete(write(rows, { table, onConflict: 'update', key: 'a, b' }));
    expect(await rowsOf(table)).toEqual(['(1,,2)', '(1,,3)', '(1,x,1)']);
  });

  it('never truncates a value that is too long', async () => {
    const table = await createTable('id int primary key, code varchar(2)');
    expect((await steps.run(write([[1, 'abc']], { table, onConflict: 'update' }))).error?.code).toBe('22001');
  });

  it.each([
    [{}, /"key" is required.*no primary key/],
    [{ key: 'id' }, /"key" must name the columns of a unique index/],
  ])('explains an unusable key: %j', async (key, message) => {
    const table = await createTable('id int');
    const { error } = await steps.run(write([{ id: 1 }], { table, onConflict: 'update', ...key }));
    expect(error?.message).toMatch(message);
  });
});
