import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ExportOptions, ImportOptions } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { query } from '../support/database.js';
import { columnsOf, newSchema, textRowsOf } from '../support/new-tables.js';
import { testRuntime } from '../support/runtime.js';

/** A worker in a project with no jobs, and a schema for its tables. */
async function setUp(files: Record<string, string> = {}) {
  const [{ runtime, operator, projectDir, run }, schema] = await Promise.all([
    testRuntime({ files, partitionThreads: 0 }),
    newSchema(),
  ]);
  const table = `${schema}.t`;
  const path = (name: string) => join(projectDir, name);
  const prepareImport = (file: string, options: Partial<ImportOptions> = {}) =>
    runtime.transfers.prepareImport({ file: path(file), table, ...options });
  const prepareExport = (file: string, options: Partial<ExportOptions> = { table }) =>
    runtime.transfers.prepareExport({ file: path(file), ...options });
  return {
    runtime,
    operator,
    run,
    schema,
    table,
    path,
    prepareImport,
    load: async (...args: Parameters<typeof prepareImport>) =>
      operator.waitFor(await (await prepareImport(...args)).start()),
    unload: async (...args: Parameters<typeof prepareExport>) =>
      operator.waitFor(await (await prepareExport(...args)).start()),
    restart: async (id: number, parameters: Record<string, string>) =>
      operator.waitFor(await operator.restart(id, parameters, { reuseParameters: true })),
  };
}

describe('an export and then an import', () => {
  test.each(['csv', 'TSV', 'csv.gz', 'jsonl', 'json', 'xml', 'xlsx'])(
    'give the same table, as %s',
    async (extension) => {
      const { load, unload, table, schema } = await setUp();
      await query(`create table ${table} (id bigint primary key, zip text, total numeric, day date, paid boolean, "a note" text);
      insert into ${table} values (1, '0150', 19.95, '2027-01-31', true, E'a "b",\\n <c> é'), (2, null, null, null, null, null),
        (3, '+49 170', -1.25, null, null, ''), (4, '=1+1', null, null, null, $$'=1$$)`);
      const copy = `${schema}.copy`;
      expect((await unload(`out.${extension}`)).error).toBeNull();
      expect((await load(`out.${extension}`, { table: copy, create: true })).error).toBeNull();
      expect(await textRowsOf(copy)).toEqual(await textRowsOf(table));
      expect(Object.values(await columnsOf(copy))).toEqual(Object.values(await columnsOf(table)));
    },
  );
});

describe('an import', () => {
  test('takes an empty cell for null, and sets bad records aside with their lines', async () => {
    const { load, operator, table } = await setUp({ 'in.csv': 'id,name\n1,\n2,""\nx,c\n4\n' });
    await query(`create table ${table} (id int, name text)`);
    const execution = await load('in.csv');
    expect(execution).toMatchObject({ batchStatus: 'COMPLETED', jobName: `import-${table}`, warnings: [] });
    expect(await textRowsOf(table)).toEqual([
      ['1', null],
      ['2', ''],
    ]);
    expect((await operator.getRejects(execution.executionId)).map(({ line }) => line).sort()).toEqual([4, 5]);
  });

  test('fails past its limit of rejects, and a restart goes on with a higher one', async () => {
    const { load, restart, table } = await setUp({ 'in.csv': 'id\n1\n2\nx\ny\n3\n' });
    await query(`create table ${table} (id int)`);
    const { executionId, error } = await load('in.csv', { maxRejects: 1, chunkSize: 2 });
    expect(error?.code).toBe('REJECT_LIMIT');
    await expect(restart(executionId, { 'writer.table': 'other' })).rejects.toThrow(
      'There is no parameter "writer.table"',
    );
    expect((await restart(executionId, { maxRejects: '5' })).batchStatus).toBe('COMPLETED');
    expect(await textRowsOf(table)).toEqual([['1'], ['2'], ['3']]);
  });

  test('fails if most of a file is bad, whatever the chunks, until a restart allows it', async () => {
    const { load, restart, table } = await setUp({ 'in/a.csv': 'id\nx\ny\n1\n', 'in/b.csv': 'id\n2\n3\n' });
    await query(`create table ${table} (id int)`);
    expect((await load('in/a.csv')).error).toMatchObject({
      code: 'REJECT_PERCENT',
      message: expect.stringMatching(/2 of 3 records.*a\.csv:2/),
    });
    expect(await textRowsOf(table)).toEqual([]);
    const again = await restart((await load('in/*.csv', { chunkSize: 2 })).executionId, {});
    expect(again.error?.code).toBe('REJECT_PERCENT');
    expect((await restart(again.executionId, { rejectPercent: '100' })).error).toBeNull();
    expect((await textRowsOf(table)).sort()).toEqual([['1'], ['2'], ['3']]);
  });

  test.each([{ mode: 'update' }, { maxRejects: 10 }] as const)(
    'fails if every record is rejected: %j',
    async (options) => {
      const { load, restart, table } = await setUp({ 'in.csv': 'id,v\n1,a\n2,b\n' });
      await query(`create table ${table} (id int primary key check (id > 2), v text)`);
      const failed = await load('in.csv', options);
      expect(failed.error?.code).toBe('REJECT_PERCENT');
      expect((await restart(failed.executionId, { rejectPercent: '100' })).error).toBeNull();
    },
  );

  test('is refused while it would double the rows of one that broke off', async () => {
    const { load, restart, operator, table } = await setUp({ 'in.csv': 'id\n1\nx\n2\n' });
    await query(`create table ${table} (id int)`);
    const first = await load('in.csv', { maxRejects: 0, chunkSize: 1 });
    const { executionId } = await restart(first.executionId, {});
    await expect(load('in.csv')).rejects.toMatchObject({ code: 'IMPORT_UNFINISHED' });
    await operator.abandon(executionId);
    expect((await load('in.csv')).error).toBeNull();
  });

  test('remembers one that broke off, however many files were loaded since', async () => {
    const { load, prepareImport, operator, table } = await setUp({ 'in.csv': 'id\n1\nx\n', 'other.csv': 'id\n2\n' });
    await query(`create table ${table} (id int)`);
    await load('in.csv', { maxRejects: 0, chunkSize: 1 });
    const other = await prepareImport('other.csv');
    await Promise.all(Array.from({ length: 50 }, async () => operator.waitFor(await other.start())));
    await expect(load('in.csv')).rejects.toMatchObject({ code: 'IMPORT_UNFINISHED' });
  });

  test('makes a table of text from a header with no rows, and none from an empty file', async () => {
    const { load, table } = await setUp({ 'in.csv': 'Order ID,2027\n', 'empty.csv': '' });
    expect((await load('empty.csv', { create: true })).error?.code).toBe('TABLE_NOT_CREATED');
    const { warnings } = await load('in.csv', { create: true, key: 'order_id' });
    expect(warnings.map(({ code }) => code)).toContain('TYPES_UNKNOWN');
    expect(await columnsOf(table)).toEqual({ order_id: 'text', _2027: 'text' });
  });

  test('warns when a later file has a code that its table was not made for', async () => {
    const { load } = await setUp({ 'a.csv': 'zip\n10115\n', 'b.csv': 'zip\n0\n0150\n' });
    await load('a.csv', { create: true });
    expect((await load('b.csv', { create: true })).warnings).toMatchObject([
      { code: 'ZERO_DROPPED', message: expect.stringContaining('"0150"') },
    ]);
  });

  test('warns when it takes off the guard of a formula, and keeps it if told to', async () => {
    const { load, table } = await setUp({ 'in.csv': "v\n'a\n'=1\n" });
    expect((await load('in.csv', { create: true })).warnings).toMatchObject([
      { code: 'FORMULA_GUARD_REMOVED', line: 3 },
    ]);
    expect((await load('in.csv', { reader: { escapeFormulas: 'false' } })).warnings).toEqual([]);
    expect((await textRowsOf(table)).flat()).toEqual(["'a", '=1', "'a", "'=1"]);
  });

  test('with a key rejects a second record in a new table, and updates rows in an existing one', async () => {
    const { load, table } = await setUp({ 'a.csv': 'id,v\n1,a\n1,b\n', 'b.csv': 'id,v\n1,c\n2,d\n' });
    expect((await load('a.csv', { create: true, key: 'id', maxRejects: 0 })).error?.message).toMatch(
      /a\.csv:3: duplicate key/,
    );
    expect((await load('a.csv', { create: true, key: 'id' })).steps[0]!.metrics.rejectCount).toBe(1);
    await load('b.csv', { create: true, key: 'id' });
    expect(await textRowsOf(table)).toEqual([
      ['1', 'c'],
      ['2', 'd'],
    ]);
  });

  test('replaces or updates rows, and keeps the old ones if a replacement has a bad record', async () => {
    const { load, table } = await setUp({
      'a.csv': 'id,v\n1,a\n2,b\n',
      'b.csv': 'id,v\n2,c\n3,d\n',
      'bad.csv': 'id,v\n5,e\nx,f\n',
    });
    await load('a.csv', { create: true, key: 'id', mode: 'replace' });
    expect((await load('bad.csv', { mode: 'replace' })).batchStatus).toBe('FAILED');
    expect((await load('b.csv', { mode: 'update' })).steps[0]!.metrics.rejectCount).toBe(1);
    expect(await textRowsOf(table)).toEqual([
      ['1', 'a'],
      ['2', 'c'],
    ]);
    await load('b.csv', { create: true, key: 'id', mode: 'replace' });
    expect((await textRowsOf(table)).sort()).toEqual([
      ['2', 'c'],
      ['3', 'd'],
    ]);
  });

  test("reads a glob's files in order, and a file with brackets in its name as itself", async () => {
    const { load, table } = await setUp({ 'in/2.csv': 'id\n02\n', 'in/1.csv': 'id\n1\n', 'in/[12].txt': 'id\n3\n' });
    await load('in/*.csv', { create: true });
    await load('in/[12].txt', { format: 'csv' });
    expect(await textRowsOf(table)).toEqual([['1'], ['02'], ['3']]);
  });

  test.each([
    ['<a><o id="1"/><o id="2"/></a>', 'a/o'],
    [
      '<a xmlns:x="u"><made>today</made><head><by>me</by></head><x:os><x:o><id>1</id></x:o><x:o><id>2</id></x:o></x:os></a>',
      'os/o',
    ],
    ['<a><o><id>1</id><tag>x</tag><tag>y</tag></o></a>', 'a/o'],
  ])('finds the records of %s', async (xml, element) => {
    const { prepareImport } = await setUp({ 'in.xml': xml });
    expect((await prepareImport('in.xml', { create: true })).jobXml).toContain(`name="element" value="${element}"`);
  });

  test('is refused before an execution exists, with the remedy', async () => {
    const twoLists = '<a><o id="1"/><o id="2"/><c id="1"/><c id="2"/></a>';
    const { load, operator } = await setUp({ 'in.csv': 'id\n1\n', 'in.dat': '', 'in.xml': twoLists });
    const refusals: [string, Partial<ImportOptions>, RegExp][] = [
      ['in.csv', {}, /no such table.*--create/],
      ['in.dat', {}, /--format/],
      ['none.csv', {}, /does not exist/],
      ['no*.csv', {}, /No file matches/],
      ['in.xml', {}, /o or c.*--reader element=o/],
      ['in.csv', { reader: { delimeter: ';' } }, /Did you mean "delimiter"/],
      ['in.csv', { reader: { path: 'x' } }, /already set/],
      ['in.csv', { writer: { dateFormat: 'soon' } }, /must be like dd/],
      ['in.csv', { create: true, mode: 'update' }, /cannot go with --create/],
      ['in.csv', { datasource: 'none' }, /BATCHWRIGHT_DATASOURCE_NONE/],
    ];
    for (const [file, options, message] of refusals) await expect(load(file, options)).rejects.toThrow(message);
    expect(await operator.listExecutions()).toEqual([]);
  });
});

describe('an export', () => {
  test('finds a key, or says what to do', async () => {
    const { unload, table, path } = await setUp();
    await query(
      `create table ${table} (a int unique, "b, c" int not null); insert into ${table} values (null, 2), (null, 1), (3, 1)`,
    );
    await expect(unload('out.csv')).rejects.toThrow(/no primary key.*Give --key.*alter table/);
    await expect(unload('out.csv', { query: 'select 1' })).rejects.toThrow(/Give --key/);
    await expect(unload('out.csv', {})).rejects.toThrow(/--table or --query/);
    await query(`delete from ${table} where a = 3`);
    await unload('unindexed.csv');
    expect(readFileSync(path('unindexed.csv'), 'utf8')).toBe('a,"b, c"\n,1\n,2\n');
    await query(`create unique index on ${table} ("b, c")`);
    await unload('out.csv');
    expect(readFileSync(path('out.csv'), 'utf8')).toBe('a,"b, c"\n,1\n,2\n');
  });

  test('of no rows has its header', async () => {
    const { unload, path } = await setUp();
    await unload('out.csv', { query: 'select 1 as id, 2 as b where false', key: 'id' });
    expect(readFileSync(path('out.csv'), 'utf8')).toBe('id,b\n');
  });
});

test('names and SQL stay text, in a run and in its saved job', async () => {
  const odd = `#{jobParameters['file']}?:a; <&'>`;
  const { runtime, operator, run, schema, path, prepareImport } = await setUp({ [`${odd}.csv`]: 'id\n1\n' });
  const table = `${schema}."${odd}"`;
  const sql = `select id,\n\t$$${odd}$$ as text -- a comment\nfrom ${table}`;
  mkdirSync(path('jobs'));
  const loading = await prepareImport(`${odd}.csv`, { table, create: true, jobName: 'in' });
  await operator.waitFor(await loading.start());
  const unloading = await runtime.transfers.prepareExport({
    file: path(`${odd}.jsonl`),
    query: sql,
    key: 'id',
    jobName: '2out',
  });
  await operator.waitFor(await unloading.start());
  const expected = `${JSON.stringify({ id: '1', text: odd })}\n`;
  expect(readFileSync(path(`${odd}.jsonl`), 'utf8')).toBe(expected);

  writeFileSync(path('jobs/in.xml'), loading.jobXml);
  writeFileSync(path('jobs/2out.xml'), unloading.jobXml);
  writeFileSync(path(`${odd}.jsonl`), '');
  await query(`drop table ${table}`);
  expect(await runtime.jobs.validate([])).toMatchObject([{ problems: [] }, { problems: [] }]);
  expect([(await run('in')).error, (await run('2out')).error]).toEqual([null, null]);
  expect(readFileSync(path(`${odd}.jsonl`), 'utf8')).toBe(expected);
});
