import type { JobExecution } from 'batchwright';
import { describe, expect, it } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { chunk, element, type Properties, StepRunner } from '../step-runner.js';
import { createTable, rowsOf, urlWithSettings } from './tables.js';

const role = uniqueName('clerk');
const steps = new StepRunner(async () => {
  await query(`create role ${role}`);
  return { clerk: urlWithSettings({ role }) };
});
const write = (items: unknown[], properties: Properties) =>
  chunk(100, steps.readerOf(items), element('writer', 'postgresWriter', properties));
const upsert = (items: unknown[], properties: Properties) => write(items, { onConflict: 'update', ...properties });
const codesOf = ({ warnings }: JobExecution) => warnings.map(({ code }) => code);
const rejectsOf = async ({ executionId }: JobExecution) =>
  (await steps.runtime.operator.getRejects(executionId)).map(({ line, error }) => [line, error.code]);

it('upserts text of any length and alphabet, and refuses only what no column can hold', async () => {
  const table = await createTable('id int primary key, name text');
  const names = ['', null, 'NULL', '{"a", \\}', 'x'.repeat(65), `${'x'.repeat(63)}€`, '€😀'.repeat(500)];
  const items = [...names, 'nul \0', 'half \ud83d'].map((name, id) => ({ id, name }));
  const execution = await steps.complete(upsert(items, { table, onError: 'reject' }));
  expect(await query(`select id, name from ${table} order by id`)).toEqual(items.slice(0, names.length));
  expect((await rejectsOf(execution)).map(([, code]) => code)).toEqual(['22021', 'UNWRITABLE_ITEM']);
});

describe('an upsert of some columns', () => {
  const stocked = (name = 'text not null', more = '') =>
    createTable(
      `id int primary key, name ${name}, price numeric`,
      `insert into $table values (1, 'Anvil', 1), (2, 'Bolt', 2); ${more}`,
    );
  const prices = [
    { id: 1, price: 9 },
    { id: 2, price: 20 },
    { id: '01', price: 10 },
  ];

  it.each(['text not null', 'text check (name is not null)'])('updates rows that also have a %s', async (name) => {
    const table = await stocked(name);
    expect(codesOf(await steps.complete(upsert(prices, { table })))).toEqual([]);
    expect(await rowsOf(table)).toEqual(['(1,Anvil,10)', '(2,Bolt,20)']);
  });

  it.each([
    ['update', ['(1,Anvil,10)', '(2,Bolt,20)']],
    ['ignore', ['(1,Anvil,1)', '(2,Bolt,2)']],
  ])('with onConflict=%s refuses only the new row that is incomplete', async (onConflict, rows) => {
    const table = await stocked();
    const items = [{ id: 3, price: 30 }, ...prices, { id: 4, name: 'Cog' }];
    const execution = await steps.complete(write(items, { table, onConflict, onError: 'reject' }));
    expect(await rejectsOf(execution)).toEqual([[1, '23502']]);
    expect(await rowsOf(table)).toEqual([...rows, '(4,Cog,)']);
  });

  it('does not pass over a row that row-level security keeps from it', async () => {
    const table = await stocked(
      'text not null',
      `grant all on $table to ${role}; alter table $table enable row level security;
       create policy reads on $table for select using (true); create policy adds on $table for insert with check (true);
       create policy changes on $table for update using (id = 1)`,
    );
    const execution = await steps.complete(upsert(prices, { table, datasource: 'clerk', onError: 'reject' }));
    expect(await rejectsOf(execution)).toEqual([[2, 'UNWRITABLE_ITEM']]);
    expect(await rowsOf(table)).toEqual(['(1,Anvil,10)', '(2,Bolt,2)']);
  });
});

describe('an upsert in large chunks', () => {
  const size = 101;
  const load = (items: unknown[], properties: Properties) =>
    steps.complete(chunk(size, steps.readerOf(items), element('writer', 'postgresWriter', properties)));
  const chunksOf = (count: number) => Array.from({ length: count * size }, (_, id) => ({ id, name: 'new' }));
  /** A table that notes which kind of statement wrote each chunk. */
  const watched = (columns = '', more = '') =>
    createTable(
      `id int primary key, name text not null ${columns}`,
      `${more}; create table $table_log (chunk int, verb text);
       create function $table_note(int) returns boolean language sql as
         $$ insert into $table_log values ($1 / ${size}, substring(current_query() from 'copy|insert')) returning true $$;
       alter table $table add check ($table_note(id)) not valid`,
    );
  const verbsOf = async (table: string) =>
    (await query(`select distinct chunk, verb from ${table}_log order by chunk`)).map(({ verb }) => verb).join(' ');

  it.each([
    ['update', ['(350,new)', '(750,again)']],
    ['ignore', ['(350,old)']],
  ])('with onConflict=%s copies while the keys are new, and minds those that are not', async (onConflict, rows) => {
    const table = await watched('', `insert into $table values (350, 'old')`);
    const items: unknown[] = chunksOf(9);
    items[751] = { id: '0750', name: 'again' };
    expect(codesOf(await load(items, { table, onConflict }))).toEqual([]);
    expect(await verbsOf(table)).toBe('insert copy copy insert insert insert copy insert insert');
    const stored = await rowsOf(table);
    expect(stored).toHaveLength(9 * size - 1);
    expect(stored.filter((row) => row.startsWith('(350,') || !row.endsWith(',new)'))).toEqual(rows);
  });

  it('stores what an append does, whichever way a chunk goes', async () => {
    const values = {
      'interval minute': '5',
      'interval hour to second (1)': '1:02.55',
      'interval (0)': '1.6',
      'interval day []': '{2,NULL}',
      'varchar(2)': 'ab  ',
      'char(3)': 'a',
      'bit(3)': '101',
      '"char"': 'xy',
      'numeric(4, 1)': '1.25',
      'timestamp(0)': '2027-01-02 03:04:05.5',
      json: ' {"a":\t1} ',
      bytea: '\\x00ff',
      text: '\\N\n\\.',
    };
    const columns = `id int primary key, ${Object.keys(values)
      .map((type, index) => `c${index} ${type}`)
      .join(', ')}`;
    const items = chunksOf(2).map(({ id }) => [id, ...Object.values(values)]);
    const [appended, upserted] = [await createTable(columns), await createTable(columns)];
    await load(items, { table: appended });
    await load(items, { table: upserted, onConflict: 'update' });
    expect(await rowsOf(upserted)).toEqual(await rowsOf(appended));
  });

  it('rejects only the bad row of a chunk that it tried to copy', async () => {
    const table = await watched();
    const items: unknown[] = chunksOf(3);
    items[250] = { id: 250, name: null };
    expect(await rejectsOf(await load(items, { table, onConflict: 'update', onError: 'reject' }))).toEqual([
      [251, '23502'],
    ]);
    expect(await rowsOf(table)).toHaveLength(3 * size - 1);
  });

  it.each([
    ['stored keys', '', `insert into $table select n, 'old' from generate_series(0, 999, 50) n`],
    ['a sequence', ', number serial', ''],
    [
      'a trigger',
      '',
      'create trigger t before update on $table for each row execute function suppress_redundant_updates_trigger()',
    ],
  ])('tries no COPY into a table with %s', async (_, columns, more) => {
    const table = await watched(columns, more);
    await query(`create sequence ${table}_tries;
      alter table ${table} add check (current_query() !~ 'copy' or nextval('${table}_tries') > 0) not valid`);
    await load(chunksOf(5), { table, onConflict: 'update' });
    expect(await query(`select is_called from ${table}_tries`)).toEqual([{ is_called: false }]);
    expect(await rowsOf(table)).toEqual(expect.arrayContaining([expect.stringMatching(/^\(500,new/)]));
  });
});

describe('an upsert on a partial unique index', () => {
  const people = (note = 'text') =>
    createTable(
      `email text, name text, gone boolean default false, note ${note}`,
      `create unique index on $table (email) where not gone;
       insert into $table values ('a', 'old', false, 'x'), ('a', 'former', true, 'x')`,
    );

  it.each(['text', 'text not null'])('updates the row in the index, beside a column of %s', async (note) => {
    const table = await people(note);
    const items = ['newer', 'newest'].map((name) => ({ email: 'a', name }));
    expect(codesOf(await steps.complete(upsert(items, { table, key: 'email' })))).toEqual([]);
    expect(await rowsOf(table)).toEqual(['(a,former,t,x)', '(a,newest,f,x)']);
  });

  it('adds each item that lies outside the index, and warns', async () => {
    const table = await people();
    const items = ['one', 'two'].map((name) => ({ email: 'a', name, gone: true }));
    const { warnings } = await steps.complete(upsert(items, { table, key: 'email' }));
    expect(warnings).toMatchObject([{ code: 'MISSING_KEY', message: expect.stringMatching(/NOT gone.*partial/) }]);
    expect(await rowsOf(table)).toEqual(['(a,former,t,x)', '(a,old,f,x)', '(a,one,t,)', '(a,two,t,)']);
  });

  it('lists the unique indexes when none fits the key', async () => {
    const table = await createTable(
      'email text',
      'create unique index on $table (lower(email)); create unique index on $table (btrim(email))',
    );
    const { error } = await steps.run(upsert([{ email: 'a' }], { table, key: 'email' }));
    expect(error?.message).toContain('Its unique indexes are on (lower(email)); (btrim(email)).');
  });
});

describe('an upsert on a unique index with an expression', () => {
  it.each(['text', 'text not null'])('updates the row that it finds, beside a column of %s', async (note) => {
    const table = await createTable(
      `shop int, email varchar(20), n int, note ${note}`,
      `create unique index on $table (shop, lower(email)) where n >= 0;
       insert into $table values (1, 'ann', 0, 'x'), (2, 'ann', 0, 'y')`,
    );
    const items = ['ANN', 'Ann'].map((email, n) => ({ shop: 1, email, n }));
    expect(codesOf(await steps.complete(upsert(items, { table, key: 'email, shop' })))).toEqual([]);
    expect(await rowsOf(table)).toEqual(['(1,Ann,1,x)', '(2,ann,0,y)']);
  });

  it.each([
    ['lower(email)', ['MISSING_KEY'], ['(,1)', '(,2)']],
    ["coalesce(email, '')", [], ['(,2)']],
  ])('warns of an item without its key only if %s is then null', async (expression, codes, rows) => {
    const table = await createTable('email text, n int', `create unique index on $table (${expression})`);
    const items = [1, 2].map((n) => ({ email: null, n }));
    expect(codesOf(await steps.complete(upsert(items, { table, key: 'email' })))).toEqual(codes);
    expect(await rowsOf(table)).toEqual(rows);
  });
});

describe('an upsert of items without their key', () => {
  it.each([
    ['k serial unique', {}, 'update', ['MISSING_KEY']],
    ['k serial unique', {}, 'ignore', ['MISSING_KEY']],
    ['k int unique', { k: '' }, 'update', ['MISSING_KEY']],
    ['k text unique', { k: '' }, 'update', ['EMPTY_KEY']],
    ['k int unique default 1', {}, 'update', []],
    ['k int unique generated always as (n) stored', {}, 'update', []],
  ])('warns if they would be doubled: %s, %j, %s', async (column, key, onConflict, codes) => {
    const table = await createTable(`n int, ${column}`);
    expect(codesOf(await steps.complete(write([{ n: 1, ...key }], { table, key: 'k', onConflict })))).toEqual(codes);
  });

  it.each([
    ['a int, b int', [{ a: 1 }], ['MISSING_KEY']],
    ['a int unique, b int', [{ a: 1 }, { b: 1 }], ['MISSING_KEY']],
    ['a int unique, b int unique', [{ a: 1 }, { b: 1 }], []],
    ['a int unique, b int unique', [{ a: 1 }, { b: 1 }, { a: null }], ['MISSING_KEY', 'MISSING_KEY']],
    ['a int, exclude (a with =)', [{ a: 1 }], []],
  ])('warns if ignore has no key and no index stops them: %s', async (columns, items, codes) => {
    const table = await createTable(columns);
    expect(codesOf(await steps.complete(write(items, { table, onConflict: 'ignore' })))).toEqual(codes);
  });
});

describe('a key that a lagging sequence repeats', () => {
  it('is named, though the error does not come again', async () => {
    const table = await createTable('id serial primary key, n int', 'insert into $table values (1, 0)');
    expect((await steps.run(write([{ n: 1 }, { n: 2 }], { table }))).error?.message).toContain('Key (id)=(1)');
  });
});

describe('a listed column', () => {
  it('that no item has is a warning, which names the keys that were left out', async () => {
    const table = await createTable('id int, name text, email text');
    const items = [{ id: 1, 'E-Mail Address': 'a@x.test' }, { name: 'Ann' }];
    const { warnings } = await steps.complete(write(items, { table, columns: 'id, name, email' }));
    expect(warnings).toMatchObject([
      { code: 'UNMATCHED_COLUMN', message: expect.stringMatching(/"email".*no item has it.*"E-Mail Address"/) },
    ]);
  });

  it('that only an item before the restart had is none', async () => {
    const table = await createTable('id int constraint small check (id < 2), name text');
    const reader = steps.readerOf([{ id: 1, name: 'Ann' }, { id: 2 }]);
    const failed = await steps.run(
      chunk(1, reader, element('writer', 'postgresWriter', { table, columns: 'id, name' })),
    );
    await query(`alter table ${table} drop constraint small`);
    expect(await steps.restart(failed)).toMatchObject({ batchStatus: 'COMPLETED', warnings: [] });
  });
});

describe('values for a column with a sequence', () => {
  const nextOf = async (table: string) =>
    (await query(`insert into ${table} default values returning id`))[0]?.id as number;
  const items = [{ id: 7 }, { id: -7 }];

  it.each([
    ['serial', 1, 8],
    ['int generated always as identity', 1, 8],
    ['int generated by default as identity (increment -1)', -1, -8],
  ])('leave that of %s behind with a warning, or advance it', async (type, first, next) => {
    const table = await createTable(`id ${type}`);
    const { warnings } = await steps.complete(write(items, { table }));
    expect(warnings).toMatchObject([{ code: 'SEQUENCE_BEHIND', message: expect.stringContaining('advanceSequences') }]);
    expect(await nextOf(table)).toBe(first);
    expect(codesOf(await steps.complete(write(items, { table, advanceSequences: 'true' })))).toEqual([]);
    expect(await nextOf(table)).toBe(next);
  });

  it.each(['true', 'false'])('leave alone one that is ahead, with advanceSequences=%s', async (advanceSequences) => {
    const table = await createTable('id int generated by default as identity (start 100)');
    expect(codesOf(await steps.complete(write(items, { table, advanceSequences })))).toEqual([]);
    expect(await nextOf(table)).toBe(100);
  });

  it('advance the one behind views, and no other that they read', async () => {
    const other = await createTable('id serial', 'insert into $table values (50)');
    const table = await createTable('n int, id serial');
    const [inner, view] = [uniqueName('inner'), uniqueName('view')];
    await query(`create view ${inner} as select id as "a {b", (select id from ${other}) as c from ${table} where id < 0;
      create view ${view} as select "a {b" as id from ${inner}`);
    expect(codesOf(await steps.complete(write(items, { table: view })))).toEqual(['SEQUENCE_BEHIND']);
    expect(codesOf(await steps.complete(write(items, { table: view, advanceSequences: 'true' })))).toEqual([]);
    expect([await nextOf(table), await nextOf(other)]).toEqual([8, 1]);
  });

  it('are still written by a role that may only insert', async () => {
    const table = await createTable('id serial', `grant insert on $table to ${role}`);
    expect(codesOf(await steps.complete(write(items, { table, datasource: 'clerk' })))).toEqual(['SEQUENCE_BEHIND']);
  });
});
