import { join } from 'node:path';
import { expect, it } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { tempFolder } from '../../support/folder.js';
import { until } from '../../support/until.js';
import { createTable, rowsOf, urlWithSettings } from '../postgres/tables.js';
import { element, type Properties, StepRunner } from '../step-runner.js';

const steps = new StepRunner(async () => ({
  tokyo: urlWithSettings({ TimeZone: 'Asia/Tokyo' }),
  legacy: urlWithSettings({ standard_conforming_strings: 'off' }),
}));
const batchlet = (properties: Properties) => element('batchlet', 'sqlBatchlet', properties);
const script = (content: string | Uint8Array) => join(tempFolder({ 'script.sql': content }), 'script.sql');

it.each<[string, (text: string) => Buffer]>([
  ['UTF-8 with a mark and CRLF', (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', (text) => Buffer.from(text, 'utf16le').swap16()],
  ['Windows-1252 with CR', (text) => Buffer.from(text.replaceAll('\n', '\r'), 'latin1')],
])('runs a script saved as %s', async (_, save) => {
  const table = await createTable('name text');
  const text = `-- Names\ninsert into ${table} values ('Zoë;');\ncopy ${table} from stdin;\nO'Neil\n\\.\nselect 1`;
  await steps.complete(batchlet({ path: script(save(text)) }));
  expect(await rowsOf(table)).toEqual(["(O'Neil)", '(Zoë;)']);
});

it('reads a string as the server does, where a backslash escapes a quote', async () => {
  const sql = "select 'it\\'s; :x' as exit_status";
  const execution = await steps.complete(batchlet({ sql, 'param.x': '1', datasource: 'legacy' }));
  expect(execution.steps[0]?.exitStatus).toBe("it's; :x");
});

it.each([
  ['LATIN1', 'Zoë', 'Zoë'],
  ['WIN1250', '\xa3\xf3d\x9f', 'Łódź'],
])('reads a dump in the client_encoding %s', async (encoding, bytes, text) => {
  const table = await createTable('name text');
  const dump = `SET client_encoding = '${encoding}';\ninsert into ${table} values ('${bytes}');`;
  await steps.complete(batchlet({ path: script(Buffer.from(dump, 'latin1')) }));
  expect(await rowsOf(table)).toEqual([`(${text})`]);
});

it('asks for an encoding that it cannot tell', async () => {
  const path = script(Buffer.from("\nselect '\xcc\xe8\xf0' as exit_status", 'latin1'));
  expect((await steps.run(batchlet({ path }))).error?.message).toMatch(/script\.sql:2: .*"encoding"/);
  expect((await steps.complete(batchlet({ path, encoding: 'windows-1251' }))).steps[0]?.exitStatus).toBe('Мир');
});

it.each([
  [{}, []],
  [{ atomic: 'false' }, ['(1)']],
])('names the line of an error, and with %j keeps the rows %j', async (atomic, kept) => {
  const table = await createTable('id int');
  const path = script(`insert into ${table} values (1);\n\nselect '😀😀😀',\n1,\nx;`);
  const { error } = await steps.run(batchlet({ path, ...atomic }));
  expect(error).toMatchObject({
    code: 'SQL_FAILED',
    message: `${path}:5: column "x" does not exist (SQLSTATE 42703).`,
  });
  expect(await rowsOf(table)).toEqual(kept);
});

it("follows a script's own transactions", async () => {
  const table = await createTable('id int');
  const insert = (id: number) => `insert into ${table} values (${id});`;
  await steps.run(batchlet({ sql: `begin; ${insert(1)} commit; begin; ${insert(2)} select 1 / 0; commit;` }));
  expect((await steps.run(batchlet({ sql: `begin; ${insert(3)}` }))).error?.message).toContain('never committed');
  await steps.complete(batchlet({ sql: `${insert(4)} commit;` }));
  expect(await rowsOf(table)).toEqual(['(1)', '(4)']);
});

it('runs VACUUM alone, and says how to run it among other statements', async () => {
  const table = await createTable('id int');
  await steps.complete(batchlet({ sql: `vacuum ${table}` }));
  expect((await steps.run(batchlet({ sql: `select 1; vacuum ${table}` }))).error?.message).toContain('"atomic"');
});

it('binds a job parameter as a value', async () => {
  const table = await createTable('name text');
  const name = `'); drop table ${table}; --`;
  const sql = `insert into ${table} values (:name); insert into ${table} values (upper(:name))`;
  await steps.complete(batchlet({ sql, 'param.name': "#{jobParameters['name']}" }), { name });
  expect(await query(`select name from ${table}`)).toEqual([{ name }, { name: name.toUpperCase() }]);
});

it('runs on a datasource', async () => {
  const sql = "select current_setting('TimeZone') as exit_status";
  expect((await steps.complete(batchlet({ sql, datasource: 'tokyo' }))).steps[0]?.exitStatus).toBe('Asia/Tokyo');
});

it('refuses inline SQL whose comment has swallowed the lines after it', async () => {
  const table = await createTable('id int', 'insert into $table values (1)');
  const folded = batchlet({ sql: `delete from ${table} -- only the old\n  where id < 0` }).replace('&#10;', '\n');
  expect((await steps.run(folded)).error?.message).toContain('hides the SQL after it');
  expect(await rowsOf(table)).toEqual(['(1)']);
});

it('cancels its statement and rolls back on a stop', async () => {
  const table = await createTable('id int');
  const sleep = `select pg_sleep(600) as ${uniqueName()}`;
  const id = await steps.start(batchlet({ sql: `insert into ${table} values (1); ${sleep}` }));
  await until(async () => (await query('select from pg_stat_activity where query = $1', [sleep])).length);
  expect((await steps.stop(id)).batchStatus).toBe('STOPPED');
  expect(await rowsOf(table)).toEqual([]);
});
