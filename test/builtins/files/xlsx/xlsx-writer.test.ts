import { existsSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import yauzl from 'yauzl';
import { WorkbookStream } from '../../../../src/builtins/files/xlsx/writing/workbook-stream.js';
import type { WriterSettings } from '../../../../src/builtins/files/xlsx/writing/writer-properties.js';
import { ZipStream } from '../../../../src/builtins/files/xlsx/writing/zip-stream.js';
import { builtin, readFrom, scratchFile, writeAll, type Properties, type Writer } from '../artifact-harness.js';
import { unzip } from './workbooks.js';

const firstSheet = 'xl/worksheets/sheet1.xml';

async function write(chunks: unknown[][], properties: Properties = {}) {
  const path = scratchFile(undefined, 'a.xlsx');
  const { artifact: writer, step, warnings, rejects } = await builtin<Writer>('xlsxWriter', { path, ...properties });
  try {
    await writer.open(null);
    for (const chunk of chunks) await writer.writeItems(chunk);
    step.drained = true;
  } finally {
    await writer.close();
  }
  const read = async (more = {}) => (await readFrom('xlsxReader', { path, ...more })).items;
  return { path, read, rejects, codes: warnings.map(({ code }) => code), parts: await unzip(path) };
}

test.each<[unknown, string, 'number' | 'text' | 'boolean', unknown, boolean?]>([
  [0.1 + 0.2, '', 'number', 0.1 + 0.2],
  [123456789012345, '', 'number', 123456789012345],
  [1234567890123456, '', 'text', '1234567890123456', true],
  [42n, '', 'number', 42],
  [9007199254740993n, '', 'text', '9007199254740993', true],
  [NaN, '', 'text', 'NaN', true],
  [false, '', 'boolean', false],
  ['007', '', 'text', '007'],
  ['12.50', '', 'text', '12.50'],
  ['', '', 'text', ''],
  [{ a: [1] }, '', 'text', '{"a":[1]}'],
  [new Date('2027-01-31T13:05:09.123Z'), '', 'number', '2027-01-31T13:05:09.123Z'],
  [new Date('1850-01-01T00:00:00Z'), '', 'text', '1850-01-01T00:00:00.000Z', true],
  ['1,234.50', 'decimal', 'number', '1234.50'],
  ['99999999999999.99', 'decimal', 'text', '99999999999999.99', true],
  ['31.1.2027', 'date', 'number', '2027-01-31'],
  ['1900-02-28', 'date', 'text', '1900-02-28', true],
  ['2027-01-31 13:05:09.123456', 'timestamp', 'number', '2027-01-31T13:05:09.123456'],
  ['2027-01-31 01:05:09+05:45', 'timestamp', 'number', '2027-01-30T19:20:09Z'],
  ['9999-12-31 23:59:59.999999', 'timestamp', 'text', '9999-12-31T23:59:59.999999', true],
  [42, 'text', 'text', '42'],
])('%o with the type "%s" is a %s cell', async (a, type, cellType, back, warns = false) => {
  const { parts, read, codes } = await write([[{ id: 1, a }]], type ? { types: `a:${type}` } : {});
  const [, written = ''] = /<c r="B2"[^>]*?(?: t="(\w+)")?>/.exec(parts[firstSheet]!)!;
  expect({ '': 'number', inlineStr: 'text', b: 'boolean' }[written]).toBe(cellType);
  expect(await read()).toEqual([{ id: 1, a: back }]);
  expect(codes).toEqual(warns ? ['WRITTEN_AS_TEXT'] : []);
});

test('any text comes back as it was, and none is a formula', async () => {
  const pieces = [
    ...'=+-@<>&"\' \t\r\n\0\x1b\x7f\x85\u2028\uffffé😀_',
    '\ud83d',
    '_x0041',
    '_x0041_',
    '_x005F_',
    ']]>',
    '=1+1',
  ];
  const texts = fc.sample(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 6 }), { seed: 18, numRuns: 2000 });
  const items = [...texts, 'x'.repeat(32_767)].map((text, id) => ({ id, text }));
  const { read, parts } = await write([items]);
  expect(await read()).toEqual(items);
  expect(parts[firstSheet]).not.toContain('<f');
});

test('the header is bold and frozen, and columns fit their first cells', async () => {
  const item = { a: 'x', 'a rather long heading': 1, b: 'x'.repeat(30), c: 'x'.repeat(999), d: 1 };
  const { parts } = await write([[item]], { widths: 'd:40', sheet: 'R&D' });
  const sheet = parts[firstSheet]!;
  const style = Number(/<c r="A1" s="(\d+)"/.exec(sheet)![1]);
  const font = Number([...parts['xl/styles.xml']!.split('<cellXfs')[1]!.matchAll(/fontId="(\d+)"/g)][style]![1]);
  expect(parts['xl/styles.xml']!.split('<font>')[font + 1]).toMatch(/^<b\/>/);
  expect(sheet).toMatch(/<pane ySplit="1" [^>]*state="frozen"/);
  expect([...sheet.matchAll(/ width="(\d+)"/g)].map(([, width]) => Number(width))).toEqual([8, 23, 32, 60, 40]);
  expect(parts['xl/workbook.xml']).toContain('name="R&amp;D"');
});

test('columns, header and nullValue work as for CSV, and no items give a workbook too', async () => {
  const chosen = await write([[{ order_id: 1, other: 2, note: null }]], { columns: 'Order ID,note', nullValue: '-' });
  expect(await chosen.read()).toEqual([{ 'Order ID': 1, note: '-' }]);
  const bare = await write([[[1, 'a']]], { header: 'false' });
  expect(await bare.read({ header: 'false' })).toEqual([{ column1: 1, column2: 'a' }]);
  expect(bare.parts[firstSheet]).not.toContain('frozen');
  expect(await (await write([], { columns: 'a,b' })).read({ header: 'false' })).toEqual([
    { column1: 'a', column2: 'b' },
  ]);
  expect(await (await write([])).read()).toEqual([]);
});

test('an item that does not fit is refused or set aside, and never cut', async () => {
  const items = [{ a: 'x'.repeat(32_768) }, { a: 'fits' }];
  const message = expect.stringMatching(/column "a": it has 32768 characters/);
  await expect(write([items])).rejects.toMatchObject({ name: 'BadItemError', code: 'FIELD_OVERFLOW', message });
  await expect(write([[Array(16_385).fill(1)]])).rejects.toMatchObject({ code: 'FIELD_OVERFLOW' });
  const { read, rejects } = await write([items, [{ a: 'late', b: 1 }]], { onError: 'reject' });
  expect(await read()).toEqual([{ a: 'fits' }]);
  expect(rejects.map(({ code }) => code)).toEqual(['FIELD_OVERFLOW', 'BAD_ITEM']);
});

test.each([{ sheet: 'a/b' }, { sheet: 'x'.repeat(32) }, { path: 'a.xls' }, { widths: 'a:0' }, { widths: 'b:9' }])(
  '%j is refused',
  async (properties) => {
    await expect(write([[{ a: 1 }]], properties)).rejects.toMatchObject({ code: 'INVALID_PROPERTY' });
  },
);

test('rows beyond the limit go on in further sheets, or fail the step', async () => {
  const chunks = [[{ n: 1 }, { n: 2 }], [{ n: 3 }, { n: 4 }, { n: 5 }]]; // prettier-ignore
  const { read, codes } = await write(chunks, { maxRows: '3', sheet: 'Orders' });
  const sheets = await Promise.all(['Orders', 'Orders (2)', 'Orders (3)'].map((sheet) => read({ sheet })));
  expect(sheets).toEqual([chunks[0], chunks[1]!.slice(0, 2), [{ n: 5 }]]);
  expect(new Set(codes)).toEqual(new Set(['SHEET_CONTINUED']));
  expect((await write([chunks[0]!], { maxRows: '3', whenFull: 'fail' })).codes).toEqual([]);
  await expect(write(chunks, { maxRows: '3', whenFull: 'fail' })).rejects.toMatchObject({ code: 'SHEET_FULL' });
});

test('a reader of the first sheet by name is told that the rows go on', async () => {
  const { path } = await write([[{ n: 1 }, { n: 2 }]], { maxRows: '2', sheet: 'Orders' });
  const codesOf = async (sheet: string) =>
    (await readFrom('xlsxReader', { path, sheet })).warnings.map(({ code }) => code);
  expect(await codesOf('Orders')).toEqual(['SHEET_CONTINUED']);
  expect(await codesOf('Orders (2)')).toEqual([]);
  expect(await codesOf('1')).toEqual([]);
});

test('a sheet is full before its XML has 4 GiB', async () => {
  const entry = { name: firstSheet, offset: 0, crc: 0, size: 2 ** 32 - 10_000, compressedSize: 0 };
  const form = { names: ['a'], kinds: [null], widths: [8] };
  const settings = { header: true, maxRows: 1_048_576 } as WriterSettings;
  const workbook = new WorkbookStream({ form, sheets: 1, rows: 9, zip: { length: 0, entries: [entry] } }, settings);
  const cell = { type: 'text', content: '語'.repeat(2000), style: 0, shown: '' } as const;
  await workbook.addRows([[cell], [cell]]);
  expect(workbook.state).toMatchObject({ sheets: 2, rows: 2 });
  expect(workbook.state.zip!.entries[0]!.size).toBeLessThan(2 ** 32 - 1);
});

test.each([
  ['1.234', '5,5'],
  ['5,5', '1.234'],
])('%s and then %s are in doubt even with a restart between them', async (first, second) => {
  const properties = { path: scratchFile(undefined, 'a.xlsx'), types: 'a:decimal' };
  const { artifact: failed } = await builtin<Writer>('xlsxWriter', properties);
  await failed.open(null);
  await failed.writeItems([{ a: first }]);
  const checkpoint: unknown = JSON.parse(JSON.stringify(await failed.checkpointInfo()));
  await failed.close();
  const { artifact: writer } = await builtin<Writer>('xlsxWriter', properties);
  await writer.open(checkpoint);
  await expect(writer.writeItems([{ a: second }])).rejects.toMatchObject({ code: 'AMBIGUOUS_NUMBER' });
  await writer.close();
});

test('a doubt about the separator is no fault of one item, and is not set aside', async () => {
  const items = [{ a: '1.234' }, { a: '5,5' }];
  await expect(write([items], { types: 'a:decimal', onError: 'reject' })).rejects.toMatchObject({
    code: 'AMBIGUOUS_NUMBER',
  });
});

test.each([0, 1, 2, 3, 4])(
  'a restart after %d chunks, and one that was not committed, gives the same bytes',
  async (done) => {
    const chunks = [1, 2, 3, 4].map((n) => [{ n, text: 'x'.repeat(n * 9) }, { n: -n }]);
    const properties = { path: scratchFile(undefined, 'a.xlsx'), maxRows: '4' };
    const { artifact: lost } = await builtin<Writer>('xlsxWriter', properties);
    await lost.open(null);
    for (const chunk of chunks.slice(0, done)) await lost.writeItems(chunk);
    const checkpoint: unknown = JSON.parse(JSON.stringify(await lost.checkpointInfo()));
    await lost.writeItems([{ n: 99 }]);
    await lost.close();
    expect(existsSync(properties.path)).toBe(false);

    const { artifact: writer, step } = await builtin<Writer>('xlsxWriter', properties);
    await writer.open(checkpoint);
    for (const chunk of chunks.slice(done)) await writer.writeItems(chunk);
    step.drained = true;
    await writer.close();
    expect(readFileSync(properties.path)).toEqual(readFileSync(await writeAll('xlsxWriter', chunks, { maxRows: '4' })));
  },
);

test('an archive past 4 GiB has its offsets in ZIP64', async () => {
  const skipped = 5 * 2 ** 30;
  const size = 3 * 2 ** 30;
  const zip = new ZipStream({
    length: skipped,
    entries: [{ name: 'big', offset: 0, crc: 0, size, compressedSize: size }],
  });
  zip.begin('small');
  await zip.write('text');
  zip.end();
  const { bytes } = zip;
  class Tail extends yauzl.RandomAccessReader {
    override read(into: Buffer, at: number, length: number, start: number, done: (error: null) => void) {
      const zeros = Math.max(0, skipped - start);
      bytes.copy(into.fill(0), at + zeros, start + zeros - skipped, start + length - skipped);
      done(null);
    }
  }
  const found = [];
  const archive = await yauzl.fromRandomAccessReaderPromise(new Tail(), skipped + bytes.length, { autoClose: false });
  for await (const entry of archive.eachEntry()) {
    const { fileDataStart } =
      entry.fileName === 'small' ? await archive.readLocalFileHeaderPromise(entry) : { fileDataStart: 0 };
    found.push([entry.fileName, entry.uncompressedSize, fileDataStart]);
  }
  // The last block has 2 bytes, a descriptor 16, and the header 30 and its name.
  expect(found).toEqual([
    ['big', size, 0],
    ['small', 4, skipped + 2 + 16 + 35],
  ]);
});
