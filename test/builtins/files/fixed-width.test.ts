import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { itemsOf, readFrom, scratchFile, writeAll } from './artifact-harness.js';

test('what is written is padded by characters, and is read back', async () => {
  const fields = 'id:4:zero, _:1, name:5, sum:6:right';
  const items = [
    { id: -7, name: 'é😀', sum: '1.50' },
    { id: 12, name: '', sum: null },
  ];
  const path = await writeAll('fixedWidthWriter', [items], { fields });
  expect(readFileSync(path, 'utf8')).toBe('-007 é😀     1.50\n0012            \n');
  expect((await readFrom('fixedWidthReader', { path, fields, types: 'id:integer,sum:decimal' })).items).toEqual(items);
});

test('positions pick some fields of a line', async () => {
  const properties = { fields: 'a:2-3,b:6-6', header: 'true' };
  expect(await itemsOf('fixedWidthReader', 'HEADER\n12345678\n', properties)).toEqual([{ a: '23', b: '6' }]);
});

test('a line that is too short or too long is a bad record', async () => {
  const file = { path: scratchFile('aaab\naa\naaabbbc\naaabbb  \n'), fields: 'a:3,b:3', onError: 'reject' };
  expect(await readFrom('fixedWidthReader', file)).toMatchObject({
    lines: [1, 4],
    rejects: [2, 3].map((line) => ({ code: 'LINE_LENGTH', line })),
  });
  expect((await readFrom('fixedWidthReader', { ...file, shortLines: 'pad' })).lines).toEqual([1, 2, 4]);
});

test.each([
  ['FIELD_OVERFLOW', 'abcd'],
  ['BAD_ITEM', 'a\nb'],
])('the writer gives %s for %j', async (code, a) => {
  await expect(writeAll('fixedWidthWriter', [[{ a }]], { fields: 'a:3' })).rejects.toMatchObject({ code });
});

test.each(['a', 'a:0', 'a:3,b:2-5', 'a:1,a:1', '_:3'])('the fields %s are refused', async (fields) => {
  await expect(itemsOf('fixedWidthReader', '', { fields })).rejects.toMatchObject({ code: 'INVALID_PROPERTY' });
});
