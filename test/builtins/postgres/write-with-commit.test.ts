import { join } from 'node:path';
import { expect, test } from 'vitest';
import { query } from '../../support/database.js';
import { tempFolder } from '../../support/folder.js';
import { properties } from '../../support/runtime.js';
import { chunk, element, StepRunner } from '../step-runner.js';
import { createTable, rowsOf } from './tables.js';

const steps = new StepRunner();
const lines = Array.from({ length: 60 }, (_, index) => `${index + 1},1,name`);
const unchanged = () => steps.own('processor', () => ({ processItem: (item: unknown) => item }));

function load(table: string, path: string, before = '') {
  const reader = element('reader', 'csvReader', { path });
  return steps.run(before + chunk(5, reader, unchanged(), element('writer', 'postgresWriter', { table })));
}

function fileOf(rows: string[]): string {
  return join(tempFolder({ 'in.csv': `id,parent,name\n${rows.join('\n')}\n` }), 'in.csv');
}

test.each([
  ['nobody could tell', () => '', true],
  ['a listener could', () => `<listeners>${steps.own('listener', () => ({ afterWrite() {} }))}</listeners>`, false],
  ['the step says not to', () => properties({ 'batchwright.pipeline': 'false' }), false],
])('whether a small chunk travels with its commit, where %s', async (_, before, isOneMessage) => {
  const table = await createTable('id int, parent int, name text, sent text default current_query()');
  await load(table, fileOf(lines), before());
  const [last] = await query(`select sent ~ '; commit$' as "isOneMessage" from ${table} where id = 60`);
  expect(last).toEqual({ isOneMessage });
});

test.each([
  ['a repeated key', '1,1,name'],
  ['a key repeated within the chunk', '#,1,name\n#,1,name'],
  ['a missing parent', '#,999,name'],
  ['a long value', '#,1,much too long'],
  ['no number', '#,one,name'],
])('%s fails a chunk that travels with its commit as it does any other', async (_, bad) => {
  for (const at of [2, 42]) {
    const path = fileOf(lines.with(at, bad.replaceAll('#', String(at + 1))));
    const outcomes = [];
    for (const before of ['', properties({ 'batchwright.pipeline': 'false' })]) {
      const table = await createTable(
        'id int primary key, parent int, name varchar(5)',
        'alter table $table add foreign key (parent) references $table',
      );
      const { batchStatus, error, executionId } = await load(table, path, before);
      const [step] = await steps.runtime.operator.getStepExecutions(executionId);
      const message = error?.message.replaceAll(table, 'T');
      outcomes.push({ batchStatus, code: error?.code, message, metrics: step!.metrics, rows: await rowsOf(table) });
    }
    expect(outcomes[0]).toEqual(outcomes[1]);
    expect(outcomes[0]).toMatchObject({ batchStatus: 'FAILED', message: expect.stringMatching(/in\.csv:\d+/) });
    expect(outcomes[0]!.rows).toHaveLength(at - 2);
  }
});
