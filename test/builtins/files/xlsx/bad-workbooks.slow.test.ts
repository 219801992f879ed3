import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { damagedText } from '../../../support/damaged-text.js';
import { readFrom, scratchFile } from '../artifact-harness.js';
import { partsOf, readBook, readBytes, row, zipOf } from './workbooks.js';

const sheetPart = 'xl/sheets/0.xml';
const parts = partsOf({
  rows:
    row('id', 'name', 'day') +
    row(1, '<c t="s"><v>0</v></c>', '<c r="C2" s="1"><v>46418</v></c>') +
    row('<c><f>A2+1</f><v>2</v></c>', 'Bo'),
  strings: ['<r><t>A</t></r><r><t>nn</t></r>'],
  formats: ['dd/mm/yyyy'],
  merges: ['E1:F1'],
});
const items = [
  { id: 1, name: 'Ann', day: '2027-01-31' },
  { id: 2, name: 'Bo', day: null },
];
const compoundFile = Buffer.concat([Buffer.from('d0cf11e0a1b11ae1', 'hex'), Buffer.alloc(300_000)]);
const failure = (code: string, message: RegExp) => ({
  name: 'FileError',
  code,
  message: expect.stringMatching(message),
});

test.each<[string, () => Promise<Buffer> | Buffer | string, RegExp]>([
  ['.xls', () => compoundFile, /is an old Excel workbook \(\.xls\)/],
  [
    '.xlsb',
    () => zipOf({ '_rels/.rels': parts['_rels/.rels']!.replace('k.xml', 'k.bin'), 'xl/workbook.bin': '' }),
    /\.xlsb/,
  ],
  ['.ods', () => zipOf({ mimetype: '', 'content.xml': '' }), /\.ods/],
  ['a zipped workbook', () => zipOf({ 'a.xlsx': '' }), /unzipBatchlet/],
  ['HTML', () => '\ufeff <!DOCTYPE html><html><table></table></html>', /is an HTML page/],
  [
    'the XML of Excel 2003',
    () => '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Table>',
    /Excel 2003/,
  ],
  ['CSV', () => 'id;name\r\n1;Zoë\r\n', /such as CSV.*csvReader/],
  ['CSV in UTF-16', () => Buffer.from('\ufeffid\tname\n', 'utf16le'), /such as CSV/],
  ['JSON', () => '{"error":"denied"}', /is JSON/],
  ['gzip', () => gzipSync('a'), /gzip/],
  ['no bytes', () => '', /is empty/],
])('%s under the name of a workbook is told for what it is', async (_what, content, message) => {
  await expect(readBytes(await content())).rejects.toMatchObject(failure('NOT_XLSX', message));
});

test('an encrypted workbook, and the lock of an open one, are told for what they are', async () => {
  const encrypted = Buffer.concat([compoundFile, Buffer.from('EncryptedPackage', 'utf16le')]);
  await expect(readBytes(encrypted)).rejects.toMatchObject(failure('WORKBOOK_ENCRYPTED', /without a password/));
  const lock = readFrom('xlsxReader', { path: scratchFile('\x03Ann', '~$a.xlsx') });
  await expect(lock).rejects.toMatchObject(failure('NOT_XLSX', /the lock/));
});

test('a wrong checksum fails before any record', async () => {
  const bytes = await zipOf(partsOf({ rows: row('a') + row(1).repeat(20_000) + row(777) }), { compress: false });
  bytes.write('778', bytes.indexOf('>777<') + 1);
  const opening = readFrom('xlsxReader', { path: scratchFile(bytes) }, null, 0);
  await expect(opening).rejects.toMatchObject(failure('BAD_WORKBOOK', /checksum/));
});

test.each([
  ['<row r="2"/><row r="2"/>', /out of order/],
  [row('<c r="B1"/>', '<c r="B1"/>'), /comes twice/],
  ['<row r="1"><c r="A2"/></row>', /no place/],
  [row('<c r="XFE1"/>'), /no place/],
  [row('&secret;'), /entity/],
  ['<a>'.repeat(200), /nest/],
  [`<!--${'-x'.repeat(2_200_000)}`, /between two tags/],
])('a sheet that breaks the rules is refused: %#', async (rows, message) => {
  await expect(readBook({ rows })).rejects.toMatchObject(failure('BAD_WORKBOOK', message));
});

test('a part that would inflate too far is refused by its declared size, and held to that size', async () => {
  const bytes = await zipOf(parts);
  const declaring = (size: number) => {
    const copy = Buffer.from(bytes);
    copy.writeUInt32LE(size, copy.lastIndexOf(sheetPart) - 22);
    return copy;
  };
  await expect(readBytes(declaring(2 ** 30))).rejects.toMatchObject(
    failure('WORKBOOK_TOO_LARGE', /200 times.*"maxSize"/),
  );
  await expect(readBytes(declaring(2 ** 30), { maxSize: '1MB' })).rejects.toMatchObject(
    failure('WORKBOOK_TOO_LARGE', /limit of 1048576/),
  );
  await expect(readBytes(declaring(100))).rejects.toMatchObject(failure('BAD_WORKBOOK', /too many bytes/));
});

test('shared strings are limited, in all and in one row', async () => {
  const book = {
    strings: [`<t>${'x'.repeat(2000)}</t>`],
    rows: row(...Array<string>(6).fill('<c t="s"><v>0</v></c>')),
  };
  await expect(readBook(book, { maxStringsSize: '1KB' })).rejects.toMatchObject(
    failure('WORKBOOK_TOO_LARGE', /maxStringsSize/),
  );
  await expect(readBook(book, { maxRecordBytes: '10000' })).rejects.toMatchObject(failure('RECORD_TOO_LARGE', /row 1/));
});

const outcomeOf = (bytes: Buffer) =>
  readBytes(bytes).then(
    (read) => read.items,
    (error: Error) =>
      /^(FileError|BadRecordError)$/.test(error.name) && /a\.xlsx/.test(error.message) ? 'refused' : error,
  );

test('damaged bytes give the right items or an error that names the file', async () => {
  const whole = await zipOf(parts);
  const place = fc.noBias(fc.nat(whole.length - 1));
  const damaged = fc.oneof(
    place.map((end) => whole.subarray(0, end)),
    fc.tuple(place, place).map(([start, end]) => Buffer.concat([whole.subarray(0, start), whole.subarray(end)])),
    {
      weight: 6,
      arbitrary: fc.tuple(place, fc.nat(255)).map(([at, byte]) => Buffer.from(whole).fill(byte, at, at + 1)),
    },
  );
  await fc.assert(
    fc.asyncProperty(damaged, async (bytes) => {
      expect([items, 'refused']).toContainEqual(await outcomeOf(bytes));
    }),
    { seed: 18, numRuns: 150 },
  );
});

test('damaged XML gives items or an error that names the file', async () => {
  const fragments = [
    '<row>',
    '</row>',
    '<c>',
    '</c>',
    '<v/>',
    '<is/>',
    '<f/>',
    '<c/>',
    '<row/>',
    ' t="s"',
    ' t="d"',
    ' s="1"',
    '9e999',
    '-',
  ];
  const damaged = fc
    .constantFrom(...Object.keys(parts), sheetPart, sheetPart, sheetPart)
    .chain((name) => damagedText(parts[name]!, fragments).map((text) => ({ ...parts, [name]: text })));
  await fc.assert(
    fc.asyncProperty(damaged, async (changed) => {
      expect(await outcomeOf(await zipOf(changed, { compress: false }))).not.toBeInstanceOf(Error);
    }),
    { seed: 18, numRuns: 150 },
  );
});
