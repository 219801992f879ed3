import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { readFrom, scratchFile, type Properties } from './artifact-harness.js';

const read = (content: string | Buffer, properties?: Properties) =>
  readFrom('csvReader', { path: scratchFile(content), ...properties });
const bytes = (text: string) => Buffer.from(text, 'latin1');

describe('a title', () => {
  test.each([
    [',capital\nFrance,Paris\nSpain,Madrid\nItaly,Rome\n', 'column1,capital', 3],
    ['Name,City,,,\nAnn,Oslo,vip,north,yes\nBo,Bergen,,south,no\n', 'Name,City,column3,column4,column5', 2],
    [',capital\r\r\nFrance,Paris\r\r\nSpain,Madrid\r\r\n', 'column1,capital', 2],
    ['Name,City,,\nAnn,Oslo,n/a,x\nBo,Bergen,5,y\n', 'Name,City,column3,column4', 2],
    ['Name,,Year,\nAnn,Oslo,2020,x\nBo,Bergen,2021,y\n', 'Name,column2,Year,column4', 2],
  ])('is not what the header of %j is', async (content, keys, count) => {
    const { items, warnings } = await read(content);
    expect(Object.keys(items[0]!).join()).toBe(keys);
    expect(items).toHaveLength(count);
    expect(warnings).toMatchObject([{ code: 'HEADER_IN_DOUBT', line: 1 }]);
    expect(await read(content, { skipLines: '0' })).toMatchObject({ items, warnings: [] });
  });

  test.each<[string, number, Properties?]>([
    ['Staff\nname,city\nAnn,Oslo\nBo,Bergen\n', 2],
    ['Staff,\n,\nname,city\nAnn,Oslo\nBo,Bergen\n', 3],
    ['Staff,\nname,age\nAnn,30\nBo,40\n', 2],
    ['Printed,today,,,\nname,age,a,b,c\nAnn,30,,,\nBo,40,,,\n', 2],
    ['Staff,\nname,city\nAnn,Oslo\nBo,Bergen\n', 2, { columns: 'name,city' }],
  ])('is passed over in %j, with a warning that skipLines ends', async (content, line, properties) => {
    const { items, warnings } = await read(content, properties);
    expect(items).toMatchObject([{ name: 'Ann' }, { name: 'Bo' }]);
    expect(warnings).toMatchObject([{ code: 'TITLE_SKIPPED', line }]);
    expect(await read(content, { ...properties, skipLines: `${line - 1}` })).toMatchObject({ items, warnings: [] });
  });

  test.each([
    'Country,\nFrance,Paris\nSpain,Madrid\n',
    'Name,,\nAnn,Oslo,vip\nBo,Bergen,new\n',
    'Name,City,,,\n\nAnn,Oslo,vip,north,yes\nBo,Bergen,,south,no\n',
    'name,city\nAnn,Oslo,vip,north,yes\nBo,Bergen,new,south,no\n',
    'address\nHigh Street,Oslo\nLow Street,Oslo\n',
  ])('is not guessed at in %j', async (content) => {
    await expect(read(content)).rejects.toMatchObject({
      code: 'BAD_HEADER',
      message: expect.stringMatching(/:1: .*"skipLines" to 0/),
    });
  });

  test('is not suspected once skipLines is set', async () => {
    expect((await read('Name,,\nAnn,Oslo,vip\n', { skipLines: '0' })).items).toEqual([
      { Name: 'Ann', column2: 'Oslo', column3: 'vip' },
    ]);
  });
});

test('a header that looks like a record is a warning', async () => {
  expect((await read('1,Ann\n2,Bo\n')).warnings).toMatchObject([{ code: 'HEADER_IN_DOUBT', line: 1 }]);
  expect((await read('1,Ann\n2,Bo\n', { header: 'true' })).warnings).toEqual([]);
  expect((await read('name,2026,2027\nAnn,1,2\n')).warnings).toEqual([]);
});

describe('an encoding', () => {
  test.each(['Zoë €', '„Gruß“', 'été\u00a0»'])('is guessed for %s with a warning', async (name) => {
    const content = iconv.encode(`id,name\n0,Bo\n1,${name}\n2,${name}\n`, 'windows1252');
    const { items, warnings } = await read(content);
    expect(items.at(-1)).toEqual({ id: '2', name });
    expect(warnings).toMatchObject([{ code: 'ENCODING_GUESSED', line: 3 }]);
    expect(await read(content, { encoding: 'windows-1252' })).toMatchObject({ items, warnings: [] });
  });

  test('that could be either is a warning', async () => {
    const content = iconv.encode('id,name\n1,CAFÉ’S\n', 'windows1252');
    expect((await read(content)).warnings).toMatchObject([{ code: 'ENCODING_GUESSED', line: 2 }]);
    expect((await read('id,name\n1,CAFÉ’S Hawaiʻi\n')).warnings).toEqual([]);
  });

  test('is guessed for UTF-16 without a mark with a warning', async () => {
    expect((await read(Buffer.from('id,name\n1,Bo\n', 'utf16le'))).warnings).toMatchObject([
      { code: 'ENCODING_GUESSED' },
    ]);
  });

  test.each(['Zoë', 'it’s', 'Łódź', 'Привет', '日本', '😀'])(
    'is not changed by a stray byte beside %s',
    async (name) => {
      const content = Buffer.concat([Buffer.from(`id,name\n1,${name} `), bytes('\xa0\n')]);
      await expect(read(content)).rejects.toMatchObject({ code: 'BAD_ENCODING', line: 2 });
    },
  );

  test('is not changed by a stray byte above records in UTF-8', async () => {
    const content = Buffer.concat([bytes('id,name\n1,Caf\xc3\n'), Buffer.from('2,Zoë\n3,Noé\n')]);
    expect(await read(content, { onError: 'reject' })).toMatchObject({
      items: [{ name: 'Zoë' }, { name: 'Noé' }],
      rejects: [{ code: 'BAD_ENCODING', line: 2 }],
    });
  });

  test('that was guessed does not make mojibake of a later record', async () => {
    const content = bytes('id,name\n1,Zo\xeb\n2,Zo\xc3\xab and No\xe9\n');
    await expect(read(content, { onError: 'reject' })).rejects.toMatchObject({ code: 'AMBIGUOUS_ENCODING' });
  });
});

test('a restart warns again of the guesses that it goes on with', async () => {
  const file = { path: scratchFile(bytes('Staff\nid,name\n1,Zo\xeb\n2,Bo\n')) };
  const { checkpoint, warnings } = await readFrom('csvReader', file, null, 1);
  expect(warnings).toHaveLength(2);
  expect(new Set((await readFrom('csvReader', file, checkpoint)).warnings)).toEqual(new Set(warnings));
});

test.each<[string, Properties]>([
  ['csvReader', {}],
  ['jsonLinesReader', {}],
  ['fixedWidthReader', { fields: 'a:1' }],
])('%s warns of a file of no bytes', async (ref, properties) => {
  const path = scratchFile('');
  expect(await readFrom(ref, { path, ...properties })).toMatchObject({
    items: [],
    warnings: [{ code: 'EMPTY_FILE', source: path }],
  });
});

test('the header of a file that was joined on is a warning', async () => {
  const { items, warnings } = await read('\ufeffid,name\n1,Ann\n\ufeffid,name\n2,Bo\n');
  expect(items).toHaveLength(3);
  expect(warnings).toMatchObject(['FILES_JOINED', 'HEADER_REPEATED'].map((code) => ({ code, line: 3 })));
});

test('a JSON array on one line is a warning, and arrays on several lines are not', async () => {
  const warningsOf = async (text: string) => (await readFrom('jsonLinesReader', { path: scratchFile(text) })).warnings;
  expect(await warningsOf('[{"a":1},{"a":2}]\n')).toMatchObject([{ code: 'ONE_JSON_ARRAY' }]);
  expect(await warningsOf('[{"a":1}]\n[{"a":2}]\n')).toEqual([]);
});

test.each(['1.000.000\n    1.234\n', '    1.234\n1.000.000\n'])(
  'points between thousands in %j put 1.234 in doubt',
  async (content) => {
    const reading = readFrom('fixedWidthReader', { path: scratchFile(content), fields: 'a:9', types: 'a:decimal' });
    await expect(reading).rejects.toMatchObject({ code: 'AMBIGUOUS_NUMBER' });
  },
);

test.each([
  'id,address\n1,"12 High St\nOslo, Norway"\n',
  'region,2027-01,2027-02\nNorth,1,2\n',
  'id,1,2,3\n7,5,6,7\n8,5,6,7\n',
])('%j is an ordinary file', async (content) => {
  expect((await read(content)).warnings).toEqual([]);
});

test('rows that two stray quotes merge are noticed though one between them is short', async () => {
  const { warnings } = await read('id\ttitle\tyear\n1\t"Open\t1940\n2\tPlain\n3\t12"\t1960\n', { shortLines: 'pad' });
  expect(warnings).toMatchObject([{ code: 'ROWS_MERGED', line: 2 }]);
});
