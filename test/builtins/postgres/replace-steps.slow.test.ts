import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { postgresWriter } from 'batchwright';
import { expect, it } from 'vitest';
import { databaseUrl, query } from '../../support/database.js';
import { tempFolder } from '../../support/folder.js';
import { properties, testRuntime } from '../../support/runtime.js';
import { chunkLab } from '../../typed/chunk-lab.js';
import { chunk, element, type Properties, StepRunner } from '../step-runner.js';
import { loadsOn } from './loads.js';
import { createTable, rowsOf } from './tables.js';

const steps = new StepRunner(async () => ({ other: databaseUrl }));
const { step, attempt } = loadsOn(steps, { mode: 'replace' });
const items = [1, 2, 3, 4, 5].map((id) => ({ id }));
const rows = ['(1)', '(2)', '(3)', '(4)', '(5)'];
const oldTable = (columns = 'id int') => createTable(columns, 'insert into $table values (0)');
const writerOf = (values: Properties) => element('writer', 'postgresWriter', { mode: 'replace', ...values });
const partitions = (count: number) =>
  `<partition>${steps.own('mapper', () => ({ mapPartitions: () => ({ partitions: count }) }))}</partition>`;
const failOnce = () => {
  let hasFailed = false;
  return () => {
    if (hasFailed) return;
    hasFailed = true;
    throw new RangeError('once');
  };
};

it.each([
  [0, ''],
  [0, 'other'],
  [2, ''],
])('empties the table only if that is allowed, with %i partitions (datasource "%s")', async (count, datasource) => {
  const table = await oldTable();
  const allowEmpty = "#{jobParameters['empty']}?:false;";
  const failed = await steps.run(step([], { table, allowEmpty, datasource }) + partitions(count));
  expect([failed.error?.code, await rowsOf(table)]).toEqual(['EMPTY_REPLACEMENT', ['(0)']]);
  expect([(await steps.restart(failed, { empty: 'true' })).error, await rowsOf(table)]).toEqual([null, []]);
});

it('changes nothing when there are no partitions, and each would have named its table or appended', async () => {
  const table = await oldTable();
  await steps.complete(step([], { table: `${table}#{partitionPlan['suffix']}`, allowEmpty: 'true' }) + partitions(0));
  await steps.complete(step([], { table: `#{partitionPlan['table']}?:${table};`, allowEmpty: 'true' }) + partitions(0));
  await steps.complete(step([], { table, mode: 'append' }) + partitions(0));
  expect(await rowsOf(table)).toEqual(['(0)']);
});

it('does the same for a typed job', async () => {
  const [shared, planned] = [await oldTable(), await oldTable()];
  const options = { mode: 'replace', allowEmpty: true } as const;
  for (const writer of [
    () => postgresWriter({ ...options, table: shared }),
    ({ partitionPlan }) => postgresWriter({ ...options, table: partitionPlan('table', planned) }),
  ]) {
    const partition = { mapper: { mapPartitions: () => ({ partitions: 0 }) } };
    const lab = await chunkLab({ reader: () => [], writer, partition });
    expect((await lab.run()).error).toBeNull();
  }
  expect([await rowsOf(shared), await rowsOf(planned)]).toEqual([[], ['(0)']]);
});

it.each([
  ['a restart', ''],
  ['a retry', '<retryable-exception-classes><include class="RangeError"/></retryable-exception-classes>'],
])('stages no item twice when a reader without a checkpoint begins again after %s', async (_, retry) => {
  const table = await oldTable();
  const fail = failOnce();
  let next = 0;
  const reader = steps.own('reader', () => ({
    open: () => void (next = 0),
    readItem: () => (next === 3 ? (fail(), items[next++]) : items[next++]),
  }));
  const first = await steps.run(chunk(2, reader, writerOf({ table }), retry));
  const last = retry ? first : await steps.restart(first);
  expect([last.error?.code, await rowsOf(table)]).toEqual(['READER_CANNOT_RESUME', ['(0)']]);
});

it.each([
  ['retryable', rows],
  ['skippable', rows.slice(2)],
])('counts what is staged when a later writer throws something %s', async (kind, expected) => {
  const table = await oldTable();
  const other = await createTable(
    'id int',
    `create sequence $table_s; alter table $table add check (nextval('$table_s') > 1)`,
  );
  const writer = element('writer', 'compositeWriter', {
    ...{ 'writer.a': 'postgresWriter', 'with.a.table': table, 'with.a.mode': 'replace' },
    ...{ 'writer.b': 'postgresWriter', 'with.b.table': other },
  });
  const classes = `<${kind}-exception-classes><include class="Error"/></${kind}-exception-classes>`;
  await steps.complete(chunk(2, steps.readerOf(items), writer, classes));
  expect(await rowsOf(table)).toEqual(expected);
});

it('keeps the old rows through restarts after a trailer check or minItems has failed', async () => {
  const table = await oldTable();
  const path = join(tempFolder({}), 'in.csv');
  writeFileSync(path, 'id\n1\n2\n3\n4\nTOTAL,5\n');
  const short = await steps.run(
    chunk(2, element('reader', 'csvReader', { path, trailerCount: 2 }), writerOf({ table })),
  );
  const few = await steps.run(properties({ 'batchwright.minItems': 6 }) + step(items, { table }));
  for (const failed of [short, few]) expect((await steps.restart(failed)).error?.code).toBe(failed.error!.code);
  expect(await rowsOf(table)).toEqual(['(0)']);
});

it.each([
  [false, ['(1)', '(2)', '(3)', '(4)', '(5)', '(9)']],
  [true, rows],
])('replaces again after a later step failed only with allow-start-if-complete (%s)', async (again, expected) => {
  const table = await oldTable();
  const reader = element('reader', 'postgresReader', { query: 'select generate_series(1, 5) as id', key: 'id' });
  const process = failOnce();
  const { run, rerun } = await testRuntime({
    jobs: {
      load: `<step id="a" next="b" allow-start-if-complete="${again}">${chunk(2, reader, writerOf({ table }))}</step>
        <step id="b"><batchlet ref="b"/></step>`,
    },
    artifacts: { b: () => ({ process }) },
  });
  const failed = await run('load');
  await query(`insert into ${table} values (9)`);
  expect([(await rerun(failed)).batchStatus, await rowsOf(table)]).toEqual(['COMPLETED', expected]);
});

it('does not lose the staged values of a column that is renamed before a restart', async () => {
  const table = await oldTable('id int constraint picky check (id <> 2), name text');
  const named = ['a', 'b', 'c'].map((name, id) => [id, name]);
  const failed = await attempt(named, { table });
  await query(`alter table ${table} drop constraint picky; alter table ${table} rename name to title`);
  const refused = await steps.restart(failed);
  expect([refused.error?.code, await rowsOf(table)]).toEqual(['NOT_REPLACED', ['(0,)']]);
  await query(`alter table ${table} rename title to name`);
  await steps.restart(refused);
  expect(await rowsOf(table)).toEqual(['(0,a)', '(1,b)', '(2,c)']);
});
