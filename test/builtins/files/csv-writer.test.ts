import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { builtin, scratchFile, writeAll, type Properties, type Writer } from './artifact-harness.js';

const written = async (chunks: unknown[][], properties?: Properties, encoding: BufferEncoding = 'utf8') =>
  readFileSync(await writeAll('csvWriter', chunks, properties), encoding);

test('the keys of the first items are the header, and text is quoted only where needed', async () => {
  const chunks = [[], [{ a: 'x,y' }, { b: 'say "hi"\n', a: 1 }], [{ A: ' ', b: null }]];
  expect(await written(chunks)).toBe('a,b\n"x,y",\n1,"say ""hi""\n"\n ,""\n');
});

test('columns choose and order the keys, matched loosely', async () => {
  const properties = { columns: 'Order ID,total', delimiter: ';', lineEnding: 'crlf', nullValue: 'NULL' };
  expect(await written([[{ total: null, other: 1, order_id: 7 }]], properties)).toBe('Order ID;total\r\n7;NULL\r\n');
});

test('arrays and single values are rows', async () => {
  expect(await written([[[1, 2], 'x']])).toBe('1,2\nx\n');
});

test('dates, big integers, bytes and nested values are written in full', async () => {
  const row = [new Date(0), 2n ** 64n, Buffer.from([1, 255]), { n: 1n, s: new Set([1]) }, false, undefined];
  expect(await written([[row]])).toBe(
    '1970-01-01T00:00:00.000Z,18446744073709551616,\\x01ff,"{""n"":""1"",""s"":[1]}",false,\n',
  );
});

test('text that a spreadsheet would run is escaped, and numbers are not', async () => {
  const row = ['=1+1', '+a', '-1+1', '@x', '\tx', ' =x', -5, '-12.5', '+1e3', -1n];
  expect(await written([[row]])).toBe("'=1+1,'+a,'-1+1,'@x,'\tx,' =x,-5,-12.5,+1e3,-1\n");
  expect(await written([[{ '=a': '=b' }]])).toBe("'=a\n'=b\n");
  expect(await written([[['=1']]], { escapeFormulas: 'false' })).toBe('=1\n');
});

test('no items give a header alone, or an empty file', async () => {
  expect(await written([], { columns: 'a,b' })).toBe('a,b\n');
  expect(await written([])).toBe('');
  const path = await writeAll('csvWriter', [], { path: scratchFile(undefined, 'empty.csv.gz') });
  expect(gunzipSync(readFileSync(path))).toHaveLength(0);
});

test('other encodings have one byte-order mark or none', async () => {
  const chunks = [[{ a: 'é' }], [{ a: '€' }]];
  expect(await written(chunks, { encoding: 'windows-1252' }, 'latin1')).toBe('a\n\xe9\n\x80\n');
  expect(await written(chunks, { encoding: 'utf-16' }, 'utf16le')).toBe('\ufeffa\né\n€\n');
  expect(await written(chunks, { bom: 'true' })).toBe('\ufeffa\né\n€\n');
});

test.each<[string, unknown, Properties]>([
  ['UNENCODABLE', { a: '日' }, { encoding: 'windows-1252' }],
  ['UNENCODABLE', { a: '\ud800' }, {}],
  ['BAD_ITEM', { a: 1, late: 2 }, {}],
  ['BAD_ITEM', { a: new Date(NaN) }, {}],
  ['BAD_ITEM', { other: 1 }, { columns: 'a' }],
])('%s for %j leaves nothing of its chunk', async (code, bad, properties) => {
  const path = scratchFile();
  const { artifact: writer, step } = await builtin<Writer>('csvWriter', { path, ...properties });
  await writer.open(null);
  await writer.writeItems([{ a: 1 }]);
  await expect(writer.writeItems([{ a: 2 }, bad])).rejects.toMatchObject({ name: 'BadItemError', code });
  await writer.writeItems([{ a: 3 }]);
  step.drained = true;
  await writer.close();
  expect(readFileSync(path, 'utf8')).toBe('a\n1\n3\n');
});

test('onError=reject leaves out only the item that does not fit', async () => {
  expect(await written([[{ a: '日' }, { a: 'x' }]], { encoding: 'ascii', onError: 'reject' })).toBe('a\nx\n');
});
