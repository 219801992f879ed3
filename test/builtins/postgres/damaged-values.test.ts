import fc from 'fast-check';
import pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { TypedProperties } from '../../../src/artifacts/properties/typed-properties.js';
import { FormatError } from '../../../src/builtins/files/file-errors.js';
import { ColumnTypes } from '../../../src/builtins/files/values/column-types.js';
import { ColumnSurvey } from '../../../src/builtins/postgres/create/column-survey.js';
import type { Column } from '../../../src/builtins/postgres/describe-table.js';
import { DateListReader, DateReader } from '../../../src/builtins/postgres/values/date-reader.js';
import { decoderOf } from '../../../src/builtins/postgres/values/decoder-of.js';
import { encodeValue } from '../../../src/builtins/postgres/values/encode-value.js';
import { DecimalReader, IntegerReader, MoneyReader } from '../../../src/builtins/postgres/values/number-readers.js';
import { RefusedValueError, type TextReader } from '../../../src/builtins/postgres/values/text-reader.js';
import type { Findings } from '../../../src/builtins/postgres/writing/findings.js';
import { splitStatements } from '../../../src/model/sql/split-statements.js';
import { damagedText, damageRuns } from '../../support/damaged-text.js';
import { databaseUrl } from '../../support/database.js';

// Postgres is the oracle throughout: where it and batchwright both read a text, they must read the same.
const client = new pg.Client({ connectionString: databaseUrl, options: '-c DateStyle=ISO,DMY -c TimeZone=UTC' });
beforeAll(() => client.connect());
afterAll(() => client.end());

const samplesOf = (texts: string[], fragments: string[], count: number) =>
  fc
    .sample(fc.oneof(...texts.map((text) => damagedText(text, fragments))), damageRuns(count))
    .map((text) => text.replaceAll('\0', '').toWellFormed());

/** How Postgres spells each text as a value of a type, or null where it refuses it. */
async function spelled(texts: readonly (string | null)[], type: string, as = '::text'): Promise<(string | null)[]> {
  await client.query(`
    create or replace function pg_temp.spelled(written text) returns text language plpgsql as $$
    begin return written::${type}${as}; exception when others then return null; end $$`);
  const { rows } = await client.query('select pg_temp.spelled(t) from unnest($1::text[]) t', [texts]);
  return rows.map((row) => row.spelled);
}

/** The texts that both sides accept, and read differently. */
async function disagreements(texts: string[], type: string, read: (text: string) => string | null) {
  const ours = texts.map(read);
  const [direct, converted] = [await spelled(texts, type), await spelled(ours, type)];
  const both = texts
    .map((text, at) => ({ text, ours: ours[at], direct: direct[at], converted: converted[at] }))
    .filter((one) => one.converted !== null && one.direct !== null);
  // Postgres reads six digits with the year first, whatever its DateStyle.
  const isShortDate = (text: string) => /date|time/.test(type) && /^\W*\d{6}(?!\d)/.test(text);
  expect(both.length).toBeGreaterThan(10);
  return both.filter((one) => one.direct !== one.converted && !isShortDate(one.text));
}

const dates = ['2027-01-15', '15.01.2027', '3/4/2027', '5 Jan 2027', 'March 3, 2027', '20270228'];
const times = ['2027-01-15T23:04:05.678+01:30', '28.02.2027 12:04 am', '5 Jan 2027 3:04:59 pm UTC'];

test.each([
  ['decimal', 'numeric', ['-1234.50', '0.00012', '+12e-3', '1.5E+10'], [...'0.,-+e ']],
  ['number', 'float8', ['-1234.50', '12e-30', '1.5E+100'], [...'09.,-+e ']],
  ['bigint', 'numeric(40)', ['-9007199254740993', '+0012'], [...'0.,-+e ']],
  ['integer', 'int8', ['-900719925474099', '+0012'], [...'09.,-+e ']],
  ['boolean', 'bool', ['true', 'No', 'off', ' 1 '], [...'tfyn01 ']],
  ['date', 'date', dates, [...'0123-/. ']],
  ['timestamp', 'timestamptz', times, [...'01269-+/.: TZ']],
])('a damaged %s is what Postgres reads, or a bad record', async (type, sqlType, texts, fragments) => {
  const properties = { types: `v:${type}`, dateFormat: 'dd/MM/yyyy', decimalSeparator: '.' };
  const convert = new ColumnTypes(new TypedProperties(properties, 'reader')).converterFor('v')!;
  const read = (text: string) => {
    try {
      const value = convert(text);
      return value === null ? null : Object.is(value, -0) ? '-0' : String(value);
    } catch (error) {
      if (error instanceof FormatError) return null;
      throw error;
    }
  };
  expect(await disagreements(samplesOf(texts, fragments, 200), sqlType, read)).toEqual([]);
});

const column = (type: string) => ({ name: 'v', type, scale: null }) as Column;
const nothing = () => undefined;
const findings = { hasWarned: nothing, warn: nothing, note: nothing, fact: nothing } as unknown as Findings;
const dateReader = (type: string) => new DateReader(column(type), 'dmy', findings, 'ISO, MDY');
const listReader = (type: string) => new DateListReader(column(type), dateReader(type));
const orRefused = (reader: TextReader) => (text: string) => {
  try {
    return reader.read(text.trim());
  } catch (error) {
    if (error instanceof RefusedValueError) return null;
    throw error;
  }
};

test.each<[string, string[], (type: string) => TextReader]>([
  ['daterange', ['[03.04.2027,15/04/2027)'], listReader],
  ['tsrange', ['["3-4-2027 10:00","2027-05-06 11:00:30")'], listReader],
  ['date[]', ['{03.04.2027,"5/6/2027",NULL,2027-01-02}'], listReader],
  ['date', dates, dateReader],
  ['timestamptz', times, dateReader],
  ['numeric', ['-1234.50', '+12e-3'], (type) => new DecimalReader(column(type), '.', findings, [])],
  ['int8', ['-9007199254740993', '+0012'], (type) => new IntegerReader(column(type), '.', findings, false)],
])('postgresWriter makes of a damaged %s what Postgres reads with the day first', async (type, texts, readerOf) => {
  const read = orRefused(readerOf(type));
  expect(await disagreements(samplesOf(texts, [...'012,."/- '], 200), type, read)).toEqual([]);
});

test.each([
  ['whole numbers', ['-9007199254740993', '9223372036854775807', '10'], [...'09-+e. ']],
  ['decimals', ['-1234.50', '0.00012', '1,234,567.80'], [...'0.,-+e ']],
  ['dates', dates, [...'0123-/. ']],
  ['times', [...times, '2028-02-29 23:59:59.999999', '23:04:05.678'], [...'01269-+/.: TZ']],
  ['truths and ids', ['true', 'FALSE', '0b0e7a52-8c1d-4f6e-9a3b-5d2c1e0f4a67'], [...'0aF- ']],
])('the type that createTable guesses for damaged %s changes no value', async (_, texts, fragments) => {
  const guesses = samplesOf(texts, fragments, 400).flatMap((text) => {
    const survey = new ColumnSurvey({ dateFormat: 'dmy', decimalSeparator: '.' });
    survey.add(text);
    const { type, spell } = survey.verdict({ haveDecimalComma: false, haveDecimalPoint: false });
    return type === 'text' ? [] : { text, type, written: spell?.(text) ?? text };
  });
  expect(guesses.length).toBeGreaterThan(10);
  for (const type of new Set(guesses.map((guess) => guess.type))) {
    const ofType = guesses.filter((guess) => guess.type === type);
    const stored = await spelled(
      ofType.map(({ written }) => written),
      type,
    );
    const direct = await spelled(
      ofType.map(({ text }) => text),
      type,
    );
    const changed = ofType.filter(({ text }, at) => {
      if (stored[at] === null) return true;
      // A date has many spellings. Anything else comes back as it was written, but for capitals and thousands marks.
      if (/date|time/.test(type)) return direct[at] !== null && direct[at] !== stored[at];
      return stored[at] !== text.toLowerCase().replace(/[, ']/g, '');
    });
    expect(changed).toEqual([]);
  }
});

test('postgresWriter makes of damaged money what Postgres reads, or refuses it', async () => {
  await client.query(`set lc_monetary = 'C'`);
  const reader = new MoneyReader({ ...column('money'), moneySample: '$1.50' }, '.', findings);
  const texts = samplesOf(['$1,234,567.80', '-$12.50', '($1,234.05)', '12.5-', '0.07'], [...'09.,-+()$ '], 600);
  expect(await disagreements(texts, 'money', orRefused(reader))).toEqual([]);
  expect(['12$50', '1,2$34.00', '12.50 $', '$.5'].map(orRefused(reader))).toEqual([null, null, '12.50', '0.5']);
});

test('whatever array Postgres makes of a damaged one is read as it has it, and written back', async () => {
  const samples = ['{{"a,b",NULL},{"NULL","\\"\\\\"},{" é ","{}"}}', '{a b,"",null,"x\ny"}'];
  const texts = samplesOf(samples, [...'{},"\\ \n', 'NULL'], 200);
  const arrays = (await spelled(texts, 'text[]')).filter((text) => text !== null);
  const { rows } = await client.query('select to_json(t::text[]) as value from unnest($1::text[]) t', [arrays]);
  const values = arrays.map(decoderOf(1009)!);
  expect(values.length).toBeGreaterThan(10);
  expect(values).toEqual(rows.map(({ value }) => value));
  const written = values.map((value) => encodeValue(value, { type: 'text', isArray: true } as Column));
  expect(await spelled(written, 'text[]')).toEqual(arrays);
});

test('a damaged script gives statement by statement what Postgres gives for it whole', async () => {
  const script = [
    `select ';', 'it''s;' as "a;""b";`,
    `select E'\\';', e'a'';\\\\'\n'\\';', '\\';`,
    'select $$;$$, $a$ $$; $a$ as a$b$c;',
    'select 1 /* ; /* ; */ ; */ + -- ;\n (2);',
  ].join('\n');
  const rowsOf = async (texts: string[], queryMode?: 'extended') => {
    const rows: unknown[] = [];
    try {
      for (const text of texts) {
        const results = [await client.query({ text, rowMode: 'array', queryMode } as pg.QueryArrayConfig)].flat();
        rows.push(...results.flatMap((result) => result.rows));
      }
      return rows;
    } catch (error) {
      if (error instanceof pg.DatabaseError) return 'refused';
      throw error;
    }
  };
  const damaged = damagedText(script, [...`'"$\\;()\n\r`, '--', '/*', '*/', 'E', '$a$']);
  const property = fc.asyncProperty(damaged, async (written) => {
    const text = written.replaceAll('\0', '');
    // The extended protocol refuses two statements in one text.
    const statements = splitStatements(text).map((statement) => statement.text);
    expect(await rowsOf(statements, 'extended')).toEqual(await rowsOf([text]));
  });
  await fc.assert(property, damageRuns(60));
});

test('a number that is too small for JavaScript is a bad record, and not zero', () => {
  const convert = new ColumnTypes(new TypedProperties({ types: 'v:number' }, 'reader')).converterFor('v')!;
  expect(['0.00', '0e-999', '5e-324'].map((text) => convert(text))).toEqual([0, 0, 5e-324]);
  expect(() => convert('1e-400')).toThrow(/is not a number that JavaScript can hold/);
});

test('no date is picked out of digits that go on past a backslash or a quote in a range', () => {
  const ranges = ['[,1\\5/04/2027)', '[,1"5/04/2027")'];
  expect(ranges.map((range) => listReader('daterange').read(range))).toEqual(ranges);
});
