import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { itemsOf, readFrom, scratchFile, writeAll } from './artifact-harness.js';

test('any value but null is an item, and a bad line is set aside', async () => {
  const path = scratchFile('\ufeff{"a":1}\r\n\n0\nnull\n{"a":\n""\nfalse');
  expect(await readFrom('jsonLinesReader', { path, onError: 'reject' })).toMatchObject({
    items: [{ a: 1 }, 0, '', false],
    rejects: [
      { item: 'null', code: 'BAD_JSON', line: 4 },
      { item: '{"a":', code: 'BAD_JSON', line: 5 },
    ],
  });
});

test('a number that a double would change is read as text', async () => {
  const line = '[9007199254740993,"9007199254740993",0.30000000000000004,1.0000000000000000001,1e999]';
  expect(await itemsOf('jsonLinesReader', line)).toEqual([
    ['9007199254740993', '9007199254740993', 0.30000000000000004, '1.0000000000000000001', '1e999'],
  ]);
});

test('a decimal of 16 or 17 digits is never rounded', async () => {
  const decimals = ['12345678.123456789', '99999999999999.99', '987654321.12345678', '-0.10000000000000001'];
  expect(await itemsOf('jsonLinesReader', `[${decimals.join()},1.2500000000000000]`)).toEqual([[...decimals, 1.25]]);
});

test('a long number is written as a number again, and a string of digits as a string', async () => {
  const lines = [
    '{"id":750727362669608961,"text":"750727362669608961"}',
    '{"doc":{"__proto__":1e999,"list":[0.33333333333333333333,"x"]}}',
  ].join('\n');
  const items = await itemsOf('jsonLinesReader', lines);
  expect(readFileSync(await writeAll('jsonLinesWriter', [items]), 'utf8')).toBe(`${lines}\n`);
  const changed = Object.assign(items[0]!, { id: 'other' });
  expect(readFileSync(await writeAll('jsonLinesWriter', [[changed]]), 'utf8')).toContain('{"id":"other"');
});

test('an indented JSON document is refused as a whole', async () => {
  const document = JSON.stringify([{ a: [1] }], null, 2);
  await expect(itemsOf('jsonLinesReader', document)).rejects.toMatchObject({ code: 'NOT_JSON_LINES', failsStep: true });
});

test('the writer keeps what JSON.stringify would lose', async () => {
  const item = { id: 1n, at: new Date(0), bytes: Buffer.from('a'), map: new Map([['k', NaN]]), text: 'a\nb' };
  expect(readFileSync(await writeAll('jsonLinesWriter', [[item, { a: null }]]), 'utf8')).toBe(
    '{"id":"1","at":"1970-01-01T00:00:00.000Z","bytes":"\\\\x61","map":{"k":"NaN"},"text":"a\\nb"}\n{"a":null}\n',
  );
});

test('a circular item is a clear error', async () => {
  const item: Record<string, unknown> = {};
  item.self = item;
  await expect(writeAll('jsonLinesWriter', [[item]])).rejects.toMatchObject({ code: 'BAD_ITEM' });
});

test.each([
  '{"id":1,"id":2}',
  '{"list":[{"id" : 1,"\\u0069d":2}]}',
  '{"id":{"a":1},"b\\\\":"}","id":9007199254740993}',
])('the repeated key of %s is a warning, given once', async (line) => {
  const { warnings } = await readFrom('jsonLinesReader', { path: scratchFile(`{}\n${line}\n${line}\n`) });
  expect(warnings).toMatchObject([{ code: 'KEY_REPEATED', line: 2, message: expect.stringContaining('"id"') }]);
});

test('equal keys in different objects, or inside a string, are no repeats', async () => {
  const line = JSON.stringify({ id: { id: 1 }, list: [{ id: 2 }, { id: 3 }], text: ': {"id":1,"id" :2}' });
  expect((await readFrom('jsonLinesReader', { path: scratchFile(line) })).warnings).toEqual([]);
});
