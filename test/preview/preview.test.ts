import { existsSync } from 'node:fs';
import { type ArtifactContext, csvWriter, defineJob, postgresReader, postgresWriter } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { cliProject } from '../support/cli.js';
import { databaseUrl, query } from '../support/database.js';
import { tempFolder } from '../support/folder.js';
import { newSchema, tablesIn } from '../support/new-tables.js';
import { properties, testRuntime } from '../support/runtime.js';

const chunk = (reader: Record<string, string>, rest: string) =>
  `<chunk><reader ref="csvReader">${properties(reader)}</reader>${rest}</chunk>`;

describe('a preview', () => {
  test('shows what becomes of each record, what was detected and where each key goes, and changes nothing', async () => {
    const table = `${await newSchema()}.t`;
    await query(`create table ${table} (order_id int, name text)`);
    const text = 'Order ID;Name\n1;Zoë\n2;filter\n3;reject\n4\n5;skip\n6;b\n7;never read\n';
    const path = `${tempFolder({ 'in.csv': Buffer.from(text, 'latin1') })}/in.csv`;
    const Check = ({ db, datasource, reject }: ArtifactContext) => ({
      async processItem(item: { Name: string }) {
        await db.transaction((inner) => inner.query(`insert into ${table} values (1)`));
        await datasource('other').query(`insert into ${table} values (2)`);
        if (item.Name === 'reject') reject(item, 'not wanted');
        if (item.Name === 'skip') await db.query('select 1 / 0');
        return /filter|reject/.test(item.Name) ? null : { ...item, extra: true };
      },
    });
    const rest = `<processor ref="Check"/><writer ref="postgresWriter">${properties({ table })}</writer>
      <skippable-exception-classes><include class="code:22012"/></skippable-exception-classes>`;
    const { runtime, operator } = await testRuntime({
      start: false,
      artifacts: { Check },
      datasources: { other: databaseUrl },
      jobs: { job: `<step id="s">${chunk({ path: "#{jobParameters['in']}", onError: 'reject' }, rest)}</step>` },
    });
    const preview = await runtime.jobs.preview('job', { in: path }, { limit: 2 });
    expect(preview).toMatchObject({
      error: null,
      items: [{ 'Order ID': '1', Name: 'Zoë', extra: true }, { Name: 'b' }],
      counts: { kept: 2, filtered: 1, rejected: 2, skipped: 1 },
      records: [
        { line: 2 },
        { outcome: 'filtered', line: 3 },
        { outcome: 'rejected', line: 4, reason: 'not wanted' },
        { line: 7 },
      ],
      inputs: [{ source: path, detected: { encoding: 'windows-1252', delimiter: ';', header: 'line 1' } }],
      warnings: [{ code: 'ENCODING_GUESSED' }],
    });
    expect(preview.tables[0]!.keys).toMatchObject([
      { key: 'Order ID', column: 'order_id', type: 'integer' },
      { key: 'Name', column: 'name' },
      { key: 'extra', column: null, note: expect.stringContaining('matches no column') },
    ]);
    expect([await query(`select from ${table}`), await operator.listExecutions()]).toEqual([[], []]);
  });

  test('of a typed job makes no writer, and shows the table that would be made', async () => {
    const schema = await newSchema();
    const path = `${tempFolder()}/out.csv`;
    const job = defineJob({ parameters: { table: { type: 'text' } } })
      .batchlet('before', () => expect.unreachable())
      .chunk('first', { reader: [], writer: () => expect.unreachable() })
      .chunk('load', {
        reader: [{ orderId: 1 }],
        writer: [
          csvWriter({ path }),
          () => expect.unreachable(),
          ({ parameters }) => postgresWriter({ table: parameters.table, createTable: true }),
        ],
      });
    const { jobs } = (await testRuntime({ start: false, typedJobs: { job } })).runtime;
    const parameters = { table: `${schema}.t` };
    expect(await jobs.preview('job', parameters, { step: 'load' })).toMatchObject({
      error: null,
      tables: [{ isNew: true, keys: [{ key: 'orderId', column: 'order_id', type: 'bigint' }] }],
    });
    expect([existsSync(path), await tablesIn(schema)]).toEqual([false, []]);
    expect(await jobs.preview('job', parameters)).toMatchObject({ stepName: 'first', items: [], error: null });
    await expect(jobs.preview('job', parameters, { step: 'laod' })).rejects.toThrow('Did you mean "load"?');
    await expect(jobs.preview('job')).rejects.toThrow('"table" is missing');
  });

  test('shows the items though an earlier step would make their table', async () => {
    const job = defineJob().chunk('load', { reader: [{ id: 1 }], writer: postgresWriter({ table: 'made_later' }) });
    const { jobs } = (await testRuntime({ start: false, typedJobs: { job } })).runtime;
    expect(await jobs.preview('job')).toMatchObject({
      items: [{ id: 1 }],
      error: null,
      warnings: [{ code: 'COLUMNS_UNKNOWN' }],
    });
  });

  test('goes through partitions until it has enough', async () => {
    const folder = tempFolder({ 'a.csv': 'id\n1\n', 'b.csv': 'id\n2\n3\n', 'c.csv': 'id\n4\n' });
    const body = chunk(
      { path: "#{partitionPlan['path']}" },
      `<writer ref="csvWriter">${properties({ path: `${folder}/out` })}</writer>`,
    );
    const mapper = `<mapper ref="filesMapper">${properties({ path: `${folder}/*.csv` })}</mapper>`;
    const { runtime } = await testRuntime({
      start: false,
      jobs: { job: `<step id="s">${body}<partition>${mapper}</partition></step>` },
    });
    expect(await runtime.jobs.preview('job', {}, { limit: 2 })).toMatchObject({
      items: [{ id: '1' }, { id: '2' }],
      partitions: 3,
      inputs: [{ partition: 0 }, { partition: 1 }],
    });
  });

  test('moves no mark, and starts from the one that a run has left', async () => {
    const table = `${await newSchema()}.t`;
    await query(`create table ${table} (id serial primary key); insert into ${table} default values`);
    const job = defineJob().chunk('s', {
      reader: postgresReader({ query: `select * from ${table}`, key: 'id', incremental: 'id' }),
      writer: { writeItems: () => {} },
    });
    const { runtime, run } = await testRuntime({ typedJobs: { job } });
    expect((await runtime.jobs.preview('job')).items).toEqual([{ id: 1 }]);
    expect((await run('job')).steps[0]!.metrics.readCount).toBe(1);
    await query(`insert into ${table} default values`);
    expect((await runtime.jobs.preview('job')).items).toEqual([{ id: 2 }]);
  });

  test('lets no script commit, and ends though every item is filtered', async () => {
    const table = `${await newSchema()}.t`;
    const writer = { writeItems: () => {} };
    const job = defineJob()
      .chunk('commits', {
        reader: [1],
        processor: (_, { db }) => db.query(`create table ${table} (); -- so\rcommit`),
        writer,
      })
      .chunk('filters', { reader: { readItem: () => 1 }, processor: () => null, writer });
    const { jobs } = (await testRuntime({ start: false, typedJobs: { job } })).runtime;
    expect((await jobs.preview('job')).error?.code).toBe('TRANSACTION_CONTROL');
    expect(await query('select to_regclass($1) as made', [table])).toEqual([{ made: null }]);
    expect((await jobs.preview('job', {}, { step: 'filters' })).warnings).toMatchObject([
      { code: 'PREVIEW_CUT_SHORT' },
    ]);
  });

  test('takes no SQL from work that outlasts it', async () => {
    const table = `${await newSchema()}.t`;
    let late!: () => Promise<unknown>;
    const job = defineJob().chunk('s', {
      reader: [1],
      processor: (_, { datasource }) => (late = () => datasource('other').query(`create table ${table} ()`)),
      writer: () => expect.unreachable(),
    });
    const { runtime } = await testRuntime({ start: false, typedJobs: { job }, datasources: { other: databaseUrl } });
    await runtime.jobs.preview('job');
    await expect(late()).rejects.toThrow('The preview has ended');
  });

  test('makes no more calls than the rate limit allows', async () => {
    const processor = (item: number) => item;
    const job = defineJob().chunk('s', {
      reader: [1, 2, 3],
      processor,
      writer: () => expect.unreachable(),
      rateLimit: '2/1h',
    });
    const { jobs } = (await testRuntime({ start: false, typedJobs: { job } })).runtime;
    expect(await jobs.preview('job')).toMatchObject({ items: [1, 2], warnings: [{ code: 'PREVIEW_CUT_SHORT' }] });
  });

  test('on the command line prints an array of items with --json, and exits 1 at a record that would fail the step', async () => {
    const cli = cliProject({
      files: { 'in.csv': 'id,name\n1,a\n2\n' },
      jobs: {
        job: `<step id="s">${chunk({ path: 'in.csv' }, `<writer ref="csvWriter">${properties({ path: 'out.csv' })}</writer>`)}</step>`,
      },
    });
    const first = await cli.run('preview', 'job', '--limit', 1, '--json');
    expect([first.code, first.json()]).toEqual([0, [{ id: '1', name: 'a' }]]);
    const all = await cli.run('preview', 'job');
    expect(all.stdout).toMatch(/Encoding +utf-8\nDelimiter +,\nHeader +line 1\n\nline 2 +\{"id":"1","name":"a"\}\n/);
    expect([all.code, all.stderr]).toEqual([1, expect.stringMatching(/would fail: in\.csv:3/)]);
  });
});
