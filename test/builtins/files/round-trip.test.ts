import fc from 'fast-check';
import { expect, test } from 'vitest';
import { query } from '../../support/database.js';
import { createTable } from '../postgres/tables.js';
import { chunk, element, StepRunner } from '../step-runner.js';
import { scratchFile, type Properties } from './artifact-harness.js';

const steps = new StepRunner();

const pieces = [...'aZ0 é€😀,;|"\'\\=+-@{}[]\t\r\n', '\r\n', '\\N', 'NULL', 'null', "'=", '1.000', '\ufeff'];
const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 6 });
const instant = fc.date({ min: new Date('0001-01-02'), max: new Date('9999-12-30'), noInvalidDate: true });
const microseconds = fc.nat(999).map((count) => String(count).padStart(3, '0'));
const timestamp = fc.tuple(instant, microseconds).map(([date, more]) => date.toISOString().replace('Z', more));
const decimal = fc
  .tuple(fc.bigInt({ min: -(10n ** 20n), max: 10n ** 20n }), fc.stringMatching(/^(\.\d{1,20})?$/))
  .map((parts) => parts.join(''));
const jsonScalar = fc.oneof(
  decimal,
  text.map((value) => JSON.stringify(value)),
  fc.constantFrom('null', 'true', '"12345678901234567890"'),
);
const json = fc.oneof(
  jsonScalar,
  fc.tuple(jsonScalar, jsonScalar).map(([a, b]) => `{"a": ${a}, "list": [${b}, {}]}`),
);
const arrayOf = (element: fc.Arbitrary<string>) =>
  fc
    .array(fc.option(element), { maxLength: 3 })
    .map((all) => `{${all.map((one) => (one === null ? 'NULL' : `"${one.replace(/["\\]/g, '\\$&')}"`)).join()}}`);

/** Values of each type, as text that Postgres reads. */
const columnTypes: Record<string, fc.Arbitrary<string>> = {
  smallint: fc.integer({ min: -32768, max: 32767 }).map(String),
  integer: fc.integer().map(String),
  bigint: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(String),
  numeric: fc.oneof(decimal, fc.constantFrom('NaN', '1.000', '-0.10')),
  'numeric(12,3)': fc.integer().map((thousandths) => String(thousandths / 1000)),
  real: fc.float().map(String),
  'double precision': fc.double().map(String),
  boolean: fc.boolean().map(String),
  text,
  'varchar(40)': text,
  uuid: fc.uuid(),
  date: fc.oneof(
    instant.map((date) => date.toISOString().slice(0, 10)),
    fc.constantFrom('infinity', '-infinity', '0044-03-15 BC'),
  ),
  time: timestamp.map((value) => value.slice(11)),
  timestamp,
  timestamptz: timestamp.map((value) => `${value}+05:45`),
  interval: fc.tuple(fc.integer({ min: -99, max: 99 }), fc.integer()).map(([days, ms]) => `${days} days ${ms} ms`),
  bytea: fc.uint8Array({ maxLength: 8 }).map((bytes) => `\\x${Buffer.from(bytes).toString('hex')}`),
  inet: fc.oneof(fc.ipV4(), fc.constant('::1')),
  json,
  jsonb: json,
  'integer[]': arrayOf(fc.integer().map(String)),
  'numeric[]': arrayOf(decimal),
  'text[]': arrayOf(text),
};
const columns = Object.keys(columnTypes).map((type, index) => ({ type, name: `c${index}` }));

interface Format {
  file: string;
  /** The refs are this with `Writer` and with `Reader`. */
  ref: string;
  /** For the writer and for the reader. */
  both?: Properties;
  writer?: Properties;
  reader?: Properties;
  /** The text values that the docs say it cannot hold. */
  lacks?: RegExp;
}

const guarded = { nullValue: '', escapeFormulas: 'true' };
const fields = ['id:4:zero', ...columns.map(({ name }) => `${name}:200`)].join();

const formats: Format[] = [
  { file: 'a.csv', ref: 'csv', both: guarded },
  { file: 'a.tsv.gz', ref: 'csv', both: { ...guarded, nullValue: '\\N' }, lacks: /^\\N$/ },
  {
    file: 'excel.csv',
    ref: 'csv',
    both: { ...guarded, delimiter: ';' },
    writer: { encoding: 'utf-16', lineEnding: 'crlf' },
  },
  { file: 'unguarded.csv', ref: 'csv', both: { nullValue: '', escapeFormulas: 'false' } },
  { file: 'a.jsonl', ref: 'jsonLines' },
  { file: 'a.json', ref: 'json' },
  { file: 'nested.json.gz', ref: 'json', both: { pointer: '/data/rows' }, writer: { encoding: 'utf-16' } },
  {
    file: 'a.xml',
    ref: 'xml',
    both: { element: 'row' },
    writer: { nested: 'json' },
    reader: { keepWhitespace: 'true' },
  },
  { file: 'a.xlsx', ref: 'xlsx' },
  { file: 'a.txt', ref: 'fixedWidth', both: { fields, nullValue: '\\N' }, lacks: /^\\N$|^\s|\s$|[\r\n]/ },
];

async function randomTable(lacks: RegExp | undefined): Promise<string> {
  const cells = Object.values(columnTypes).map((values) => {
    const held = values === text ? values.filter((value) => !lacks?.test(value)) : values;
    return fc.option(held);
  });
  const rows = fc.sample(fc.tuple(...cells), { seed: 13, numRuns: 200 });
  const table = await createTable(`id int primary key, ${columns.map(({ name, type }) => `${name} ${type}`).join()}`);
  const casts = columns.map(({ type }, index) => `(cells ->> ${index})::${type}`);
  await query(
    `insert into ${table} select id, ${casts.join()} from jsonb_array_elements($1) with ordinality as given(cells, id)`,
    [JSON.stringify(rows)],
  );
  return table;
}

/** JSON is compared as values, since its spacing and the zeros after `1.10` may change. The rest is compared as text. */
async function differences(source: string, copy: string): Promise<unknown[]> {
  const checks = columns.map(({ name, type }) => {
    const comparedAs = /^json|^real|^double/.test(type) ? type.replace(/^json$/, 'jsonb') : 'text';
    return `select id, '${type}' as type, a.${name}::text as was, b.${name}::text as now
      from ${source} a full join ${copy} b using (id)
      where a.${name}::${comparedAs} is distinct from b.${name}::${comparedAs}`;
  });
  return query(`${checks.join(' union all ')} limit 10`);
}

test.each(formats)('a table of every common type is the same after a trip through $file', async (format) => {
  const source = await randomTable(format.lacks);
  const copy = await createTable(`like ${source}`);
  const file = { path: scratchFile(undefined, format.file), ...format.both };
  const rows = element('reader', 'postgresReader', { query: `table ${source}`, key: 'id' });
  await steps.complete(chunk(70, rows, element('writer', `${format.ref}Writer`, { ...file, ...format.writer })));
  const table = element('writer', 'postgresWriter', { table: copy });
  const load = await steps.complete(
    chunk(70, element('reader', `${format.ref}Reader`, { ...file, ...format.reader }), table),
  );
  expect(load.warnings).toEqual([]);
  expect(load.steps).toMatchObject([{ metrics: { writeCount: 200 } }]);
  expect(await differences(source, copy)).toEqual([]);
});
