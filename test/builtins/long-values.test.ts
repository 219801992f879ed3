import { expect, test } from 'vitest';
import { guardFormula } from '../../src/builtins/files/csv/formula-guard.js';
import { isNameOverValues } from '../../src/builtins/files/csv/find-title.js';
import { repeatedKey } from '../../src/builtins/files/json/repeated-key.js';
import { typedCell } from '../../src/builtins/files/xlsx/writing/typed-cell.js';
import { snakeCase } from '../../src/builtins/postgres/create/column-names.js';
import { decoderOf } from '../../src/builtins/postgres/values/decoder-of.js';
import { decodeJson, isTooPrecise } from '../../src/builtins/postgres/values/json-values.js';
import { parseExactJson } from '../../src/model/values/exact-json.js';

// V8 keeps a place on its stack for each round of a repeated group, and has room for about four million.
const escapes = '\\"'.repeat(4_500_000);
const long = '12345678901234567890';

test('JSON may hold a string with millions of escapes', () => {
  const text = `{"a":"${escapes}","id":${long},"a":1}`;
  expect(parseExactJson(text)).toEqual({ a: 1, id: long });
  expect(repeatedKey(text, { a: 1, id: long })).toBe('a');
  expect(decodeJson(text) === text).toBe(true);
});

test('so may an array from Postgres', () => {
  expect(decoderOf(1007)!(`{"${escapes}",2}`)).toEqual([NaN, 2]);
});

test.each(['', '\\\\', '\\"', '\\\\\\"\\\\', `\\"${long}`])('the string "%s" ends at its own quote', (content) => {
  const string = JSON.parse(`"${content}"`) as string;
  expect(parseExactJson(`["${content}",${long},"${content}"]`)).toEqual([string, long, string]);
  expect(decoderOf(1009)!(`{"${content}",a,"${content}"}`)).toEqual([string, 'a', string]);
});

test('a list of millions of numbers is told from a formula', () => {
  expect(guardFormula(`-1${',1'.repeat(4_500_000)}`)[0]).toBe('-');
  expect(['-1,,2', '-1,', '-1,e3', '-.5.5'].map((text) => guardFormula(text)[0])).toEqual([..."''''"]);
});

// Each of these would take many minutes if the search began anew at every character.
test('a long run of one character is passed over once', () => {
  const zeros = '0'.repeat(1_000_000);
  expect(isTooPrecise(`1e1 "${escapes.slice(0, 1_000_000)}`)).toBe(false);
  expect(isNameOverValues(`${' '.repeat(1_000_000)}name`, ['1'])).toBe(true);
  expect(() => typedCell(`1${zeros}1`, 'number')).toThrow(/a cell holds/);
  expect(snakeCase(zeros)).toMatch(/^_0+$/);
});
