import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { itemsOf, readFrom, readInRanges, scratchFile, writeAll, type Properties } from './artifact-harness.js';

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

test('a line that was padded by bytes is a warning', async () => {
  const file = { path: scratchFile('Bo   Oslo \nZoë Paris\n'), fields: 'name:5,city:5' };
  expect((await readFrom('fixedWidthReader', file)).warnings).toMatchObject([{ code: 'WIDTHS_IN_BYTES', line: 2 }]);
});

describe('record types', () => {
  const layouts = { 'fields.H': '_:1,day:8', 'fields.D': '_:1,id:2,sum:4', 'fields.DX': 'note:3-7' };

  test('each line has the layout of its longest prefix', async () => {
    const properties = { ...layouts, types: 'day:date,sum:integer' };
    expect(await itemsOf('fixedWidthReader', 'H20270131\nD010050\nDXhello\n', properties)).toEqual([
      { recordType: 'H', day: '2027-01-31' },
      { recordType: 'D', id: '01', sum: 50 },
      { recordType: 'DX', note: 'hello' },
    ]);
  });

  test('a line of no known type is a bad record, unless fields takes it', async () => {
    await expect(itemsOf('fixedWidthReader', 'D010050\nZ1\n', layouts)).rejects.toMatchObject({
      name: 'BadRecordError',
      code: 'UNKNOWN_RECORD_TYPE',
      line: 2,
    });
    expect(await itemsOf('fixedWidthReader', 'Z1\n', { ...layouts, fields: 'text:2' })).toEqual([
      { recordType: null, text: 'Z1' },
    ]);
  });
});

describe('a file with no line ends', () => {
  const layout = { fields: 'id:2,name:3', recordLength: '5' };
  const items = [
    { id: '01', name: 'Zoë' },
    { id: '02', name: 'Bo' },
  ];

  test.each<[string, string | Buffer, Properties?]>([
    ['UTF-8', '01Zoë02Bo '],
    ['Windows-1252', Buffer.from('01Zoë02Bo ', 'latin1')],
    ['UTF-16', Buffer.from('\ufeff01Zoë02Bo ', 'utf16le')],
    ['one line end at the end', '01Zoë02Bo \r\n\x1a'],
    ['line ends after all', '01Zoë\r\n02Bo \r\n'],
    ['line ends that the length counts', '01Zoë\r\n02Bo \r\n', { recordLength: '7' }],
    ['a header', 'IDNAM01Zoë02Bo ', { header: 'true' }],
    ['a trimmed end', '01Zoë02Bo', { shortLines: 'pad' }],
  ])('is read by recordLength: %s', async (_, content, properties) => {
    expect(await itemsOf('fixedWidthReader', content, { ...layout, ...properties })).toEqual(items);
  });

  test('resumes and splits between records, whether or not the mapper knows their length', async () => {
    const file = { ...layout, path: scratchFile('01😀é日'.repeat(20_000)) };
    const first = await readFrom('fixedWidthReader', file, null, 15_000);
    const rest = await readFrom('fixedWidthReader', file, first.checkpoint);
    expect([rest.lines[0], rest.items.length]).toEqual([15_001, 5000]);
    for (const recordLength of ['5', '']) {
      const all = await readInRanges('fixedWidthReader', file, { partitions: '3', recordLength });
      expect(all.filter((item) => (item as { name: string }).name === '😀é日')).toHaveLength(20_000);
    }
  });

  test.each<[string, RegExp, Properties]>([
    ['01Ann02Bo 03Cy ', /"recordLength"/, { fields: 'id:1-2,name:3-5' }],
    ['01Ann02Bo 03Cy ', /"recordLength"/, { fields: 'id:2,name:3', header: 'true' }],
    ['01Ann02Bo 03Cy \n', /"recordLength"/, { fields: 'id:2,name:3' }],
    ['01Ann02Bo 03C', /:3: .*3 of 5 characters/, layout],
    ['01Ann02Bo 03C\n', /:3: .*3 of 5 characters/, layout],
    ['01An\n02Bo\n03\n04Al\n', /:3: .*line end/, layout],
  ])('%j is refused as a whole (%s)', async (content, message, properties) => {
    await expect(itemsOf('fixedWidthReader', content, { ...properties, onError: 'reject' })).rejects.toMatchObject({
      code: 'LINE_LENGTH',
      failsStep: true,
      message: expect.stringMatching(message),
    });
  });

  test('one long line of which a few fields are picked is a warning', async () => {
    const file = { path: scratchFile('01Ann02Bo \n'), fields: 'id:1-2' };
    expect((await readFrom('fixedWidthReader', file)).warnings).toMatchObject([{ code: 'LINE_ENDS_MISSING' }]);
  });
});
