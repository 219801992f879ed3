import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { BadRecordError, formatCsvRow } from 'batchwright';
import { sharedData } from '../../support/shared-data.js';
import { builtin, itemsOf, readFrom, scratchFile, type Properties, type Reader } from './artifact-harness.js';

const read = (content: string | Buffer, properties?: Properties) => itemsOf('csvReader', content, properties);
const plain = 'id,name\n1,Zoë €\n2,Bo\n';
const people = [
  { id: '1', name: 'Zoë €' },
  { id: '2', name: 'Bo' },
];
const filler = (rows: number) => '0,padding that fills a block\n'.repeat(rows);

describe('ordinary files', () => {
  test.each<[string, string | Buffer, Properties?]>([
    ['UTF-8', plain],
    ['a byte-order mark', `\ufeff${plain}`],
    ['UTF-16LE', iconv.encode(plain, 'utf16le', { addBOM: true })],
    ['UTF-16BE', iconv.encode(plain, 'utf16be', { addBOM: true })],
    ['UTF-16 without a mark', iconv.encode(plain, 'utf16le')],
    ['UTF-32', iconv.encode(plain, 'utf32le', { addBOM: true })],
    ['Windows-1252', iconv.encode(plain, 'windows1252')],
    ['a stated encoding', iconv.encode(plain, 'iso-8859-15'), { encoding: 'ISO-8859-15' }],
    ['gzip', gzipSync(plain)],
    ['gzipped UTF-16', gzipSync(iconv.encode(plain, 'utf16le', { addBOM: true }))],
    ['CR LF', plain.replaceAll('\n', '\r\n')],
    ['CR', plain.replaceAll('\n', '\r')],
    ['CR CR LF', plain.replaceAll('\n', '\r\r\n')],
    ['no last line end', plain.trimEnd()],
    ['a closing Ctrl-Z', `${plain}\x1a`],
    ['semicolons', plain.replaceAll(',', ';')],
    ['tabs', plain.replaceAll(',', '\t')],
    ['bars', plain.replaceAll(',', '|')],
    ['a sep= line', `sep=~\n${plain.replaceAll(',', '~')}`],
    ['a stated delimiter', plain.replaceAll(',', '§§').replace('Bo', '"Bo"'), { delimiter: '§§' }],
    ['spaces after the commas', plain.replaceAll(',', ', ').replace('Bo', '"Bo"')],
    ['blank rows', '\n \nid,name\n,\n1,Zoë €\n\n2,Bo\n,\n\n'],
    ['empty cells on the right', plain.replaceAll('\n', ',,\n')],
    ['a title', `People\n${plain}`],
    ['a padded title', `People,\nAs of January,\n,\n${plain}`],
    ['a title with a comma', `People, all of them\n\n${plain.replaceAll(',', ';')}`],
    ['skipLines', `"anything, at all\nx,y\n${plain}`, { skipLines: '2' }],
    ['no header', plain.replace('id,name\n', ''), { header: 'false', columns: 'id, name' }],
    ['columns picked loosely', 'Na Me,x,ID\nZoë €,,1\nBo,,2\n', { columns: 'id,name' }],
    ['columns renamed', plain.replace('id,name', 'a,a'), { header: 'true', columns: 'id,name' }],
  ])('reads %s', async (_, content, properties) => {
    expect(await read(content, properties)).toEqual(people);
  });

  test('an inch mark in a bare field opens no quote', async () => {
    expect(await read('size,id\n5" pipe,1\n7" pipe,2\n')).toEqual([
      { size: '5" pipe', id: '1' },
      { size: '7" pipe', id: '2' },
    ]);
  });

  test('commas in every value do not outvote the header', async () => {
    expect(await read('id;name\n1;Doe, Jo\n2;Roe, Al\n')).toMatchObject([{ name: 'Doe, Jo' }, { name: 'Roe, Al' }]);
    expect(await read('note\na;b\nc\nd\n')).toEqual([{ note: 'a;b' }, { note: 'c' }, { note: 'd' }]);
  });

  test('an empty file, or a header alone, has no items', async () => {
    expect(await read('', { types: 'id:integer' })).toEqual([]);
    expect(await read('id,name\n')).toEqual([]);
  });

  test('odd headers are plain keys', async () => {
    const [item] = await read(',__proto__,constructor\n0,a,b\n');
    expect(JSON.stringify(item)).toBe('{"column1":"0","__proto__":"a","constructor":"b"}');
  });

  test('lines are counted through quoted line ends, titles and blank rows', async () => {
    const path = scratchFile('Title\n\nid,note\n1,"a\r\nb\nc"\n\n2,x\n');
    expect((await readFrom('csvReader', { path })).lines).toEqual([4, 8]);
  });

  test('a Windows-1252 byte that first comes late is read rightly', async () => {
    const items = await read(iconv.encode(`id,name\n${filler(20_000)}1,Zoë €\n`, 'windows1252'));
    expect(items.at(-1)).toEqual(people[0]);
  });

  const spectrum = sharedData('csv-spectrum');
  test.skipIf(!spectrum)('reads all of csv-spectrum', async () => {
    const names = readdirSync(spectrum!).filter((name) => name.endsWith('.csv'));
    expect(names).toHaveLength(11);
    for (const path of names.map((name) => join(spectrum!, name))) {
      const expected: unknown = JSON.parse(readFileSync(path.replace(/csv$/, 'json'), 'utf8'));
      expect((await readFrom('csvReader', { path })).items, path).toEqual(expected);
    }
  });

  test('whatever formatCsvRow writes is read back', async () => {
    const cell = fc.string({ unit: fc.constantFrom(...'a é😀",;\t\r\n') });
    const rows = fc.array(fc.tuple(cell, cell));
    const property = fc.asyncProperty(rows, fc.constantFrom(',', ';', '\t'), async (written, delimiter) => {
      const lines = [['a', 'b'], ...written].map((row) => formatCsvRow(row, { delimiter, escapeFormulas: false }));
      expect(await read(lines.join('\n'))).toEqual(written.map(([a, b]) => ({ a, b })));
    });
    await fc.assert(property, { seed: 5, numRuns: 100 });
  });
});

describe('bad records', () => {
  const damaged = 'id,name\n1,a\n2\n3,"b"c\nx,d\n5,e,f\n6,g\n';

  test('the error has the record and its line, and reading goes on after it', async () => {
    const { artifact: reader } = await builtin<Reader>('csvReader', { path: scratchFile('id,name\n1\n2,b\n') });
    await reader.open(null);
    const error = await (async () => reader.readItem())().catch((thrown: unknown) => thrown);
    expect(error).toBeInstanceOf(BadRecordError);
    expect(error).toMatchObject({ code: 'FIELD_COUNT', line: 2, record: '1' });
    expect(String(error)).toContain('has 1 field, but should have 2.');
    expect(await reader.readItem()).toEqual({ id: '2', name: 'b' });
    await reader.close();
  });

  test('onError=reject sets them aside', async () => {
    const result = await readFrom('csvReader', { path: scratchFile(damaged), onError: 'reject', types: 'id:integer' });
    expect(result.lines).toEqual([2, 7]);
    expect(result.rejects).toEqual([
      { item: '2', code: 'FIELD_COUNT', line: 3 },
      { item: '3,"b"c', code: 'BAD_QUOTE', line: 4 },
      { item: 'x,d', code: 'BAD_VALUE', line: 5 },
      { item: '5,e,f', code: 'FIELD_COUNT', line: 6 },
    ]);
  });

  test('a header narrower than its records is not taken for a title', async () => {
    await expect(read('id,name\n1,a,x,y\n2,b,x,y\n')).rejects.toMatchObject({ code: 'FIELD_COUNT', line: 2 });
  });

  test('a byte that is not UTF-8 in a UTF-8 file is a bad record', async () => {
    const mixed = Buffer.concat([Buffer.from(plain), Buffer.from('3,Zo\xeb\n', 'latin1')]);
    await expect(read(mixed)).rejects.toMatchObject({ code: 'BAD_ENCODING', line: 4 });
  });
});

describe('what puts the whole file in doubt', () => {
  test.each<[string, RegExp, string | Buffer, Properties?]>([
    ['UNCLOSED_QUOTE', /:2: /, 'id,name\n1,"a\n2,b\n'],
    ['UNCLOSED_QUOTE', /:2: /, 'id,name\n1,"a\n2,b\n3,"c"\n'],
    ['RECORD_TOO_LARGE', /:3: .*maxRecordBytes/, `id,name\n0,a\n1,"a\n${filler(400_000)}`],
    ['RECORD_TOO_LARGE', /:2: /, 'id,name\n1,abcdefghijk\n', { maxRecordBytes: '10' }],
    ['AMBIGUOUS_DELIMITER', /"delimiter"/, 'a,b;c\n1,2;3\n'],
    ['AMBIGUOUS_ENCODING', /:2: .*"encoding"/, iconv.encode('id,name\n1,Привет\n', 'windows1251')],
    ['AMBIGUOUS_ENCODING', /:2: /, iconv.encode('id,name\n1,钵唱恒褐\n', 'gbk')],
    ['AMBIGUOUS_ENCODING', /:2: /, iconv.encode('id,name\n1,Müller\n', 'macintosh')],
    ['AMBIGUOUS_ENCODING', /:3: .*line 2/, Buffer.from('id,name\n1,Zo\xeb\n2,Zo\xc3\xab\n', 'latin1')],
    ['AMBIGUOUS_DATE', /:2: .*"placed".*"dateFormat"/, 'id,placed\n1,03/04/2027\n', { types: 'placed:date' }],
    ['AMBIGUOUS_NUMBER', /:2: .*"sum".*"decimalSeparator"/, 'id;sum\n1;1.234\n', { types: 'sum:decimal' }],
    ['AMBIGUOUS_NUMBER', /:2: /, 'id\tsum\n1\t1.234\n2\t12,5\n', { types: 'sum:decimal' }],
    ['BAD_HEADER', /"id" twice/, 'id,id\n1,2\n'],
    ['BAD_HEADER', /Did you mean "name"/, plain, { columns: 'nmae' }],
    ['BAD_HEADER', /"header"/, '1,a\n2,b\n', { columns: 'id,name' }],
    ['NOT_TEXT', /Excel/, 'PK\x03\x04rest'],
    ['FILE_UNREADABLE', /gzip/, gzipSync(plain).subarray(0, -6)],
    ['FILE_NOT_FOUND', /absent\.csv/, '', { path: 'absent.csv' }],
  ])('%s is fatal, and is never set aside (%s)', async (code, message, content, properties) => {
    const failure = { code, failsStep: true, message: expect.stringMatching(message) };
    await expect(read(content, { ...properties, onError: 'reject' })).rejects.toMatchObject(failure);
  });

  test('a name in types that is no column is refused', async () => {
    await expect(read(plain, { types: 'nmae:date' })).rejects.toThrow(/Did you mean "name"/);
  });
});
