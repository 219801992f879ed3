import pg from 'pg';
import { afterAll, describe, expect, it } from 'vitest';
import { databaseUrl, query, uniqueName } from '../../support/database.js';
import { pgBouncerSkip, startPgBouncer } from '../../support/pgbouncer.js';
import { chunk, element, type Properties, StepRunner } from '../step-runner.js';
import { createTable, rowsOf, urlWithSettings } from './tables.js';

const urls: Record<string, string> = {};
const extensions = uniqueName('extensions');
let bouncer: Awaited<ReturnType<typeof startPgBouncer>> | undefined;

async function createDatabase(options: string, settings: string[] = []): Promise<string> {
  const name = uniqueName('db');
  await query(`create database ${name} template template0 ${options}`);
  for (const setting of settings) await query(`alter database ${name} set ${setting}`);
  return databaseUrl.replace(/^([^/]*\/\/[^/?]*)[^?]*/, `$1/${name}`);
}

async function queryIn(datasource: string, sql: string): Promise<Record<string, unknown>[]> {
  const client = new pg.Client(urls[datasource]);
  await client.connect();
  try {
    return [await client.query(sql)].flat().at(-1)!.rows;
  } finally {
    await client.end();
  }
}

const steps = new StepRunner(async () => {
  urls.latin1 = await createDatabase("encoding 'LATIN1' locale 'C'");
  urls.odd = await createDatabase("encoding 'SQL_ASCII' locale 'C'", [
    "DateStyle = 'German'",
    "TimeZone = 'Asia/Kathmandu'",
    'IntervalStyle = sql_standard',
    'extra_float_digits = -3',
    'bytea_output = escape',
    'array_nulls = off',
    'quote_all_identifiers = on',
    'standard_conforming_strings = off',
    "search_path = ''",
  ]);
  await queryIn('odd', `create schema ${extensions}; create extension citext schema ${extensions}`);
  urls.chatham = urlWithSettings({ DateStyle: 'SQL,DMY', TimeZone: 'Pacific/Chatham', extra_float_digits: '-3' });
  if (!pgBouncerSkip) bouncer = await startPgBouncer(urls.odd);
  return bouncer ? { ...urls, pooled: bouncer.url } : urls;
});
afterAll(() => bouncer?.stop());

const reader = (properties: Properties) => element('reader', 'postgresReader', properties);
const writer = (properties: Properties) => element('writer', 'postgresWriter', properties);
const range = { from: "#{partitionPlan['from']}", to: "#{partitionPlan['to']}" };

async function read(properties: Properties): Promise<Record<string, unknown>[]> {
  const items: Record<string, unknown>[] = [];
  await steps.complete(chunk(100, reader(properties), steps.writerInto(items)));
  return items;
}

describe.each(['odd', 'pooled'])('a database in which no setting is the default: %s', (datasource) => {
  const test = it.skipIf(datasource === 'pooled' && pgBouncerSkip);

  test.each([
    ['fail', 'at, ratio'],
    ['update', 'name, id'],
  ])('is copied in partitions, with onConflict=%s and the key (%s)', async (onConflict, key) => {
    const [source, table] = [`public.${uniqueName()}`, `public.${uniqueName()}`];
    await queryIn(
      'odd',
      `create table ${source} (id int primary key, name ${extensions}.citext, at timestamptz, day date, ratio float8,
         span interval, bytes bytea, doc jsonb, nothing text, list text[] default array[null]);
       create table ${table} (like ${source} including all);
       insert into ${source} select n, chr(65 + n / 2 + n % 3 / 2 * 32), timestamptz '2027-01-02' + n / 2 * interval '25h',
         date '2027-01-02' + n, 1 + n * 1e-15, interval '-1 day' + n * interval '1h', decode('005cff', 'hex'), '{"é": 1}'
       from generate_series(1, 20) n`,
    );
    const part = reader({ datasource, query: `table ${source}`, key, pageSize: 2, ...range });
    const mapper = element('mapper', 'keyRangeMapper', { datasource, table: source, key, partitions: 2 });
    const step = `${chunk(3, part, writer({ datasource, table, onConflict }))}<partition>${mapper}</partition>`;
    const execution = await steps.complete(step);
    expect(execution.steps[0]?.partitions.map(({ metrics }) => metrics.readCount)).toEqual([10, 10]);
    expect(await queryIn('odd', `table ${source} except table ${table}`)).toEqual([]);
  });

  test('reads a backslash in a string as that database does', async () => {
    const sql = "select 'it\\'s :name; -- a  b' as quoted, :name::text as name";
    expect(await read({ datasource, query: sql, key: 'name', 'param.name': 'a\\' })).toEqual([
      { quoted: "it's :name; -- a  b", name: 'a\\' },
    ]);
  });
});

describe('settings that change', () => {
  const days = () =>
    createTable(
      'at timestamptz, ratio float8',
      "insert into $table select timestamptz '2027-01-02' + n / 2 * interval '1 day', 1 + n * 1e-15 from generate_series(1, 12) n",
    );

  it('between a failure and its restart move no checkpoint', async () => {
    const [source, table] = [await days(), await createTable('at timestamptz, ratio float8')];
    await query(`alter table ${table} add constraint early check (at < '2027-01-06')`);
    const all = reader({ datasource: "#{jobParameters['from']}", query: `table ${source}`, key: 'at, ratio' });
    const failed = await steps.run(chunk(2, all, writer({ table })), { from: 'chatham' });
    await query(`alter table ${table} drop constraint early`);
    expect((await steps.restart(failed, { from: '' })).steps[0]?.metrics.readCount).toBe(6);
    expect(await rowsOf(table)).toEqual(await rowsOf(source));
  });

  it('while the step runs change no value', async () => {
    const [source, table] = [await days(), await createTable('at timestamptz, ratio float8')];
    const meddler = steps.own('processor', ({ db }) => ({
      async processItem(item: unknown) {
        await db.query('set local extra_float_digits = -3');
        return item;
      },
    }));
    const all = reader({ query: `table ${source}`, key: 'at, ratio', pageSize: 3 });
    await steps.complete(chunk(100, all, meddler, writer({ table })));
    expect(await rowsOf(table)).toEqual(await rowsOf(source));
  });
});

describe('a server encoding other than UTF-8', () => {
  it.each(['fail', 'update'])('sets aside the row that it cannot hold, with onConflict=%s', async (onConflict) => {
    const table = uniqueName();
    await queryIn('latin1', `create table ${table} (id int primary key, name text)`);
    const items = ['Zoë', 'Łukasz', 'Bob'].map((name, id) => ({ id, name }));
    const into = writer({ datasource: 'latin1', table, onConflict, onError: 'reject' });
    const { executionId } = await steps.complete(chunk(10, steps.readerOf(items), into));
    expect(await steps.runtime.operator.getRejects(executionId)).toMatchObject([
      { line: 2, error: { code: '22P05', message: expect.stringContaining('column "name", value "Łukasz"') } },
    ]);
    expect(await read({ datasource: 'latin1', query: `table ${table}`, key: 'name' })).toEqual([items[2], items[0]]);
  });

  it('says how to read the bytes of SQL_ASCII that are no UTF-8', async () => {
    const source = "(select 1 as id, convert_from(decode('5a6feb', 'hex'), 'SQL_ASCII') as name) as people";
    const skip = '<skippable-exception-classes><include class="Error"/></skippable-exception-classes>';
    const raw = reader({ datasource: 'odd', query: `select * from ${source}`, key: 'id' });
    const { error } = await steps.run(chunk(10, raw, steps.writerInto([]), skip));
    const advice = /convert_from.*\)/.exec(error?.message ?? '')?.[0];
    expect(await read({ datasource: 'odd', query: `select id, ${advice} as name from ${source}`, key: 'id' })).toEqual([
      { id: 1, name: 'Zoë' },
    ]);
  });
});

describe('a relation that is no plain table', () => {
  const columns = 'id int not null, name text not null, price int';
  const kinds: Record<string, (name: string) => Promise<string>> = {
    view: async (name) => `create table ${name}_base (${columns}, primary key (id));
      create view ${name} as select * from ${name}_base`,
    'partitioned table': async (name) => `create table ${name} (${columns}, primary key (id)) partition by hash (id);
      create table ${name}_0 partition of ${name} for values with (modulus 2, remainder 0);
      create table ${name}_1 partition of ${name} for values with (modulus 2, remainder 1)`,
    async 'foreign table'(name) {
      const { host, port, database, user, password } = new pg.Client(urls.latin1);
      return `create extension if not exists postgres_fdw;
        create table ${name}_base (${columns}, primary key (id));
        create server ${name} foreign data wrapper postgres_fdw options (host '${host}', port '${port}', dbname '${database}');
        create user mapping for current_user server ${name} options (user '${user}', password '${password}');
        create foreign table ${name} (${columns}) server ${name} options (table_name '${name}_base')`;
    },
  };

  it.each(Object.keys(kinds))('is loaded, updated and read: %s', async (kind) => {
    const [table, datasource] = [uniqueName(), 'latin1'];
    await queryIn(datasource, await kinds[kind]!(table));
    const load = async (items: unknown[], more: Properties = {}) => {
      const into = writer({ datasource, table, key: 'id', onError: 'reject', ...more });
      const { executionId } = await steps.complete(chunk(10, steps.readerOf(items), into));
      return (await steps.runtime.operator.getRejects(executionId)).map(({ line }) => line);
    };
    expect(await load(['a', 'b', null].map((name, id) => ({ id, name })))).toEqual([3]);
    const changes = [
      { id: 1, price: 5 },
      { id: 2, price: 6 },
      { id: 3, name: 'd' },
    ];
    expect(await load(changes, { onConflict: 'update' })).toEqual([2]);
    expect(await read({ datasource, query: `table ${table}`, key: 'id', pageSize: 2 })).toEqual([
      { id: 0, name: 'a', price: null },
      { id: 1, name: 'b', price: 5 },
      { id: 3, name: 'd', price: null },
    ]);
  });
});
