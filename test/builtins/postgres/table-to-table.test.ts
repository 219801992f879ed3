import fc from 'fast-check';
import { expect, it } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { chunk, element, StepRunner } from '../step-runner.js';
import { createTable, urlWithSettings } from './tables.js';

const steps = new StepRunner(async () => ({
  kathmandu: urlWithSettings({
    TimeZone: 'Asia/Kathmandu',
    DateStyle: 'SQL,DMY',
    IntervalStyle: 'sql_standard',
    extra_float_digits: '-3',
    bytea_output: 'escape',
  }),
  newfoundland: urlWithSettings({ TimeZone: 'America/St_Johns', DateStyle: 'Postgres,MDY' }),
}));

async function copyOf(source: string, from: string, to: string, onConflict: string, processor = ''): Promise<string> {
  const table = await createTable(`like ${source} including all`);
  const reader = element('reader', 'postgresReader', { query: `table ${source}`, key: 'id', datasource: from });
  const writer = element('writer', 'postgresWriter', { table, onConflict, datasource: to });
  await steps.complete(chunk(50, reader, processor, writer));
  return table;
}

const textOf = (table: string) => query(`select r::text from ${table} r order by id`);

const samples: Record<string, string[]> = {
  bigint: ['9223372036854775807', '-9007199254740993'],
  numeric: ['1.10', '123456789012345678901234567890.000000000000000001', 'NaN'],
  float8: ['0.30000000000000004', 'NaN', '-Infinity', '-0', '5e-324'],
  float4: ['0.1', '3.4028235e38'],
  boolean: ['true', 'false'],
  date: ['2027-03-04', '0044-03-15 BC', 'infinity'],
  timestamp: ['2027-03-28 02:30:00.000001', '12345-01-01'],
  timestamptz: ['2027-03-04 01:02:03.999999+01', '1800-01-01 00:00+00', '-infinity'],
  timetz: ['23:59:59.999999-03:30'],
  interval: ['-1 day -2 hours', '-1 year +2 days -00:00:00.000001', '-1 day +2 hours'],
  text: ['', '\\N', 'NULL', 'tab\tline\r\n\\.', '😀'],
  bytea: ['', '\\x005c0aff'],
  json: ['null', '"text"', '""', '{ "b":1,  "b":2 }', '1.0', '[1e400]', 'false', '[-0]'],
  jsonb: ['null', '"null"', '{"n": 12345678901234567890}', '{"price": 1.10, "__proto__": 1}', '[]', '7'],
  'integer[]': ['{}', '{{1,2},{NULL,4}}', '[0:1]={5,6}'],
  'text[]': ['{"",NULL,"NULL","a,b","\\"\\\\","{}"}'],
  'bytea[]': ['{"\\\\x00ff"}'],
  'jsonb[]': ['{"null",NULL,"[1]"}'],
  'timestamptz[]': ['{"2027-03-04 01:02:03.000004+00"}'],
  daterange: ['[2027-03-04,2027-04-03)', 'empty'],
  tsvector: ['', 'a b'],
};

it.each([
  ['', '', 'fail'],
  ['kathmandu', 'newfoundland', 'fail'],
  ['newfoundland', 'kathmandu', 'update'],
])('keeps every value from the session "%s" to "%s", with onConflict=%s', async (from, to, onConflict) => {
  const domain = uniqueName('document');
  await query(`create domain ${domain} as jsonb`);
  const columns = Object.entries({ ...samples, [domain]: ['[1]', '"a"'] });
  const source = await createTable(`id int primary key, ${columns.map(([type], index) => `c${index} ${type}`).join()}`);
  for (let id = 0; id < 9; id++) {
    const row = [id, ...columns.map(([, values]) => values[id] ?? null)];
    await query(`insert into ${source} values (${row.map((_, index) => `$${index + 1}`).join()})`, row);
  }
  expect(await textOf(await copyOf(source, from, to, onConflict))).toEqual(await textOf(source));
});

it('keeps random text, arrays and JSON', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'\\"\'{},[] \t\n\r.Né😀', 'NULL') });
  const row = fc.record({ t: text, a: fc.array(fc.option(text)), j: fc.jsonValue() });
  const rows = fc.sample(row, { seed: 352, numRuns: 300 }).map((values, id) => ({ id, ...values }));
  const source = await createTable('id int primary key, t text, a text[], j jsonb');
  await query(`insert into ${source} select * from jsonb_populate_recordset(null::${source}, $1)`, [
    JSON.stringify(rows),
  ]);
  for (const onConflict of ['fail', 'ignore']) {
    expect(await textOf(await copyOf(source, '', '', onConflict))).toEqual(await textOf(source));
  }
});

it('writes the change that a processor makes inside a JSON document', async () => {
  const source = await createTable('id int primary key, doc jsonb', `insert into $table values (1, '{"a": {"n": 1}}')`);
  const increment = steps.own('processor', () => ({
    processItem: (item: { doc: { a: { n: number } } }) => (item.doc.a.n++, item),
  }));
  expect(await query(`select doc from ${await copyOf(source, '', '', 'fail', increment)}`)).toEqual([
    { doc: { a: { n: 2 } } },
  ]);
});
