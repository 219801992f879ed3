import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { itemsOf, readFrom, readInRanges, scratchFile, writeAll, type Properties } from './artifact-harness.js';

const csv = { header: 'false', columns: 'a,b', delimiter: ',' };
const rows = ['one', 'two', 'six'].map((a) => ({ a, b: 'x' }));
const quotedRows = rows.with(1, { a: 't\no', b: 'x' });
const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le');
const joined = (...files: (string | Buffer)[]) => Buffer.concat(files.map((file) => Buffer.from(file)));

test.each<[string, Properties, Buffer, object[]]>([
  ['csvReader', csv, joined('\ufeffone,x\n', '\ufefftwo,x\nsix,x\n'), rows],
  ['csvReader', csv, joined('one,x\n', '\ufeff', '\ufefftwo,x\nsix,x\n'), rows],
  ['csvReader', csv, joined(utf16('one,x\r\n'), utf16('two,x\r\nsix,x')), rows],
  ['csvReader', csv, joined(gzipSync('\ufeffone,x\n'), gzipSync('\ufefftwo,x\nsix,x\n')), rows],
  ['csvReader', csv, joined('one,x\n', '\ufeff"t\no",x\nsix,x\n'), quotedRows],
  ['csvReader', { ...csv, escape: '\\' }, joined('one,x\n', '\ufeff"t\no",x\nsix,x\n'), quotedRows],
  ['jsonLinesReader', {}, joined(...rows.map((row, at) => `${at < 2 ? '\ufeff' : ''}${JSON.stringify(row)}\n`)), rows],
])('%s with %j drops the byte-order mark of a second file, and warns: %#', async (ref, more, content, expected) => {
  const properties = { path: scratchFile(content), ...more };
  const { items, warnings } = await readFrom(ref, properties);
  expect(items).toEqual(expected);
  expect(warnings).toMatchObject([{ code: 'FILES_JOINED', line: 2 }]);

  const { checkpoint } = await readFrom(ref, properties, null, 1);
  expect((await readFrom(ref, properties, checkpoint)).items).toEqual(expected.slice(1));
  expect(await readInRanges(ref, properties, { partitions: '9' })).toEqual(expected);
});

test.each<[Properties, Buffer]>([
  [{ encoding: 'utf-8' }, joined('one,x\n', utf16('two,x'))],
  [{}, joined(utf16('one,x\n'), utf16('two,x').swap16())],
  [{ encoding: 'windows-1252' }, joined('one,x\n', '\ufeffzwölf,x\n')],
  [{ encoding: 'latin1' }, joined('one,x\n', '\ufeffzwölf,x\n')],
])('with %j, a second file in another encoding fails the step: %#', async (more, content) => {
  const reading = itemsOf('csvReader', content, { ...csv, ...more, onError: 'reject' });
  await expect(reading).rejects.toMatchObject({ code: 'AMBIGUOUS_ENCODING', message: expect.stringContaining(':2:') });
});

test('in fixed width, a mark that would move the fields fails the step', async () => {
  const reading = itemsOf('fixedWidthReader', 'onex\n\ufefftwox\n', { fields: 'a:3,b:1,_:9' });
  await expect(reading).rejects.toMatchObject({ code: 'AMBIGUOUS_ENCODING' });
});

test('a value that starts with the same character is written so that it keeps it', async () => {
  const items = ['\ufeffone', `\ufeff${'two'.repeat(40)}`].map((a) => ({ a, b: 'x' }));
  const path = await writeAll('csvWriter', [items]);
  expect(await readFrom('csvReader', { path })).toMatchObject({ items, warnings: [] });
});

test.each<[string, Buffer]>([
  ['bzip2', Buffer.from('BZh91AY&SYabc\n')],
  ['xz', Buffer.from('fd377a585a00', 'hex')],
  ['Zstandard', Buffer.from('28b52ffd2404', 'hex')],
  ['7-Zip', Buffer.from('377abcaf271c', 'hex')],
  ['Parquet', Buffer.from('PAR1\x15\x04')],
  ['PGP', Buffer.from('-----BEGIN PGP MESSAGE-----\n\nhQEMA\n')],
  ['tar', gzipSync(joined('a.csv', Buffer.alloc(252), 'ustar', Buffer.alloc(250), 'a\n1\n'))],
  ['twice', gzipSync(gzipSync('a\n1\n'))],
])('%s is no text, though an encoding is stated', async (name, content) => {
  const reading = itemsOf('fixedWidthReader', content, { fields: 'a:2000', encoding: 'windows-1252' });
  await expect(reading).rejects.toMatchObject({ code: 'NOT_TEXT', message: expect.stringContaining(name) });
});
