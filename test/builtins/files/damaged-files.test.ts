import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { itemsOf, readFrom, scratchFile } from './artifact-harness.js';

const warningsOf = async (ref: string, content: string, properties = {}) =>
  (await readFrom(ref, { path: scratchFile(content), ...properties })).warnings.map(({ code, line }) => [code, line]);

test('gzip may end in zero bytes, but may not go on after them', async () => {
  const padded = Buffer.concat([gzipSync('a\n1\n'), gzipSync('2\n'), Buffer.alloc(512)]);
  expect(await itemsOf('csvReader', padded)).toEqual([{ a: '1' }, { a: '2' }]);
  await expect(itemsOf('csvReader', Buffer.concat([padded, gzipSync('3\n')]))).rejects.toMatchObject({
    code: 'FILE_UNREADABLE',
  });
});

test('half a character of UTF-16 is a bad record', async () => {
  const utf16 = (text: string) => Buffer.from(`\ufeffa\n${text}`, 'utf16le');
  const wide = `x${'😀'.repeat(200_000)}\ufffd`;
  for (const a of [wide, wide.slice(1)]) expect(await itemsOf('csvReader', utf16(a))).toEqual([{ a }]);
  for (const damaged of [utf16('xy').subarray(0, -1), utf16('x😀').subarray(0, -2), utf16('\ude00x\n')]) {
    await expect(itemsOf('csvReader', damaged)).rejects.toMatchObject({ code: 'BAD_ENCODING', line: 2 });
  }
});

test.each([
  ['010012\n0200', [['LAST_LINE_SHORT', 2]]],
  ['010012\n020013', []],
  ['010012\n0200\n', []],
  ['01ab\n02c', []],
])('a fixed-width file that may be cut in its last field is a warning: %j', async (content, warnings) => {
  expect(await warningsOf('fixedWidthReader', content, { fields: 'id:2,amount:4' })).toEqual(warnings);
});

test.each([
  ['<html><body>Not found</body></html>\n', [['HEADER_IN_DOUBT', 1]]],
  ['id,name\u00851,Ann\u0085', [['HEADER_IN_DOUBT', 1]]],
  ['id,name\n', []],
  ['[id],[name]\n', []],
])('a CSV file of one line that is no header is a warning: %j', async (content, warnings) => {
  expect(await warningsOf('csvReader', content)).toEqual(warnings);
});
