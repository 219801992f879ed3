import { renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { query } from '../../../support/database.js';
import { createTable } from '../../postgres/tables.js';
import { chunk, element, StepRunner } from '../../step-runner.js';
import { scratchFile } from '../artifact-harness.js';
import { partsOf, row, unzip, zipOf } from './workbooks.js';

const steps = new StepRunner();

/** Whether each cell of the first record is text. */
async function textCells(path: string): Promise<boolean[]> {
  const [, record] = (await unzip(path))['xl/worksheets/sheet1.xml']!.split('<row r="2">');
  return [...record!.matchAll(/<c [^>]*>/g)].map(([tag]) => tag.includes('inlineStr'));
}

test("a query's exact numbers and dates become typed cells, also in a copy, and its text stays text", async () => {
  const [path, copy] = [scratchFile(undefined, 'a.xlsx'), scratchFile(undefined, 'b.xlsx')];
  const values = `1::int8 as id, 12.50 as amount, date '2027-01-31', time '13:05', timestamptz '2027-01-31 13:05:09.123456+01',
    '12' as zip, '2027-01-31' as label`;
  const rows = element('reader', 'postgresReader', { query: `select ${values}`, key: 'id' });
  await steps.complete(chunk(10, rows, element('writer', 'xlsxWriter', { path })));
  await steps.complete(
    chunk(10, element('reader', 'xlsxReader', { path }), element('writer', 'xlsxWriter', { path: copy })),
  );
  expect(await textCells(path)).toEqual([false, false, false, false, false, true, true]);
  expect(await unzip(copy)).toEqual(await unzip(path));
});

test('the types of a CSV reader become those of the cells', async () => {
  const path = scratchFile(undefined, 'a.xlsx');
  const input = { path: scratchFile('zip;amount;day\n01234;1.234,50;31.1.2027\n'), types: 'amount:decimal,day:date' };
  await steps.complete(chunk(10, element('reader', 'csvReader', input), element('writer', 'xlsxWriter', { path })));
  expect(await textCells(path)).toEqual([true, false, false]);
});

test('an error cell fails the job with its row, and a restart after its correction loads each row once', async () => {
  const table = await createTable('id int, n int');
  const book = (bad: string | number) => {
    const records = Array.from({ length: 30 }, (_, id) => row(id, id === 25 ? bad : id));
    return zipOf(partsOf({ rows: row('id', 'n') + records.join('') }));
  };
  const path = scratchFile(await book('<c t="e"><v>#N/A</v></c>'), 'a.xlsx');
  const failed = await steps.run(
    chunk(10, element('reader', 'xlsxReader', { path }), element('writer', 'postgresWriter', { table })),
  );
  expect(failed.error?.message).toContain(`${path}:27:`);
  writeFileSync(path, await book(25));
  expect((await steps.restart(failed)).steps).toMatchObject([{ batchStatus: 'COMPLETED', metrics: { readCount: 10 } }]);
  expect(await query(`select count(*)::int, sum(n)::int from ${table}`)).toEqual([{ count: 30, sum: 435 }]);
});

test('filesMapper gives each workbook of a glob to a partition', async () => {
  const table = await createTable('id int');
  const book = async (id: number) => scratchFile(await zipOf(partsOf({ rows: row('id') + row(id) })), `${id}.xlsx`);
  const folder = dirname(await book(1));
  renameSync(await book(2), join(folder, '2.xlsx'));
  const reader = element('reader', 'xlsxReader', { path: "#{partitionPlan['path']}" });
  const mapper = element('mapper', 'filesMapper', { path: join(folder, '*.xlsx') });
  await steps.complete(
    `${chunk(10, reader, element('writer', 'postgresWriter', { table }))}<partition>${mapper}</partition>`,
  );
  expect(await query(`select id from ${table} order by id`)).toEqual([{ id: 1 }, { id: 2 }]);
});
