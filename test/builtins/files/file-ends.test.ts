import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readFrom, readInRanges, scratchFile, type Properties } from './artifact-harness.js';

const read = (ref: string, content: string | Buffer, properties?: Properties) =>
  readFrom(ref, { path: scratchFile(content), ...properties });

describe.each(['\x1a', '\x1a'.repeat(9), '\r\n\x1a\x1a'])('a file that ends in %j', (end) => {
  test.each<[string, string, Properties]>([
    ['csvReader', 'a,b\r\n1,x\r\n2,y', {}],
    ['csvReader', 'a,b\r\n1,x\r\n2,"y"', { escape: '\\' }],
    ['csvReader', 'a,b\r\n1,x\r\n2,y\r\nT,2,3', { trailerCount: '2', trailerSum: 'a:3' }],
    ['jsonLinesReader', '{"a":"1","b":"x"}\r\n{"a":"2","b":"y"}', {}],
    ['fixedWidthReader', '1x\r\n2y', { fields: 'a:1,b:3' }],
    ['fixedWidthReader', '1x  2y  ', { fields: 'a:1,b:3', recordLength: '4' }],
  ])('gives %s the records of %j: whole, from a checkpoint and in ranges', async (ref, content, properties) => {
    const file = { ...properties, path: scratchFile(content + end) };
    const { items, warnings, checkpoint } = await readFrom(ref, file);
    expect([items, warnings]).toEqual([
      [
        { a: '1', b: 'x' },
        { a: '2', b: 'y' },
      ],
      [],
    ]);
    expect((await readFrom(ref, file, checkpoint)).items).toEqual([]);
    expect(await readInRanges(ref, file, { partitions: '9', recordLength: properties.recordLength ?? '' })).toEqual(
      items,
    );
  });
});

test.each(['\r\n', '\ufeff \n', '\x1a', gzipSync('\n')])('%j is as empty as a file of no bytes', async (content) => {
  expect(await read('csvReader', content)).toMatchObject({ items: [], warnings: [{ code: 'EMPTY_FILE' }] });
});

test('zero bytes where a download broke off are a warning', async () => {
  const { warnings } = await read('csvReader', `a,b\n${'1,22\n'.repeat(300)}1,2${'\0'.repeat(50)}`);
  expect(warnings).toMatchObject([{ code: 'FILE_ZERO_FILLED' }]);
});

describe('trailerLines with no figure to check', () => {
  const layouts = { 'fields.H': '_:1,day:8', 'fields.D': '_:1,amount:6' };

  test.each<[string, string, Properties?]>([
    ['csvReader', 'id,name,amount\n1,Ann,5.10\n2,"Bo Li",-6\n'],
    ['fixedWidthReader', 'H20270131\nD  5.10\nD116.00\n', layouts],
  ])('warns when the last line for %s looks like a record', async (ref, content, properties) => {
    const { warnings } = await read(ref, content, { trailerLines: '1', ...properties });
    expect(warnings).toMatchObject([{ code: 'TRAILER_IN_DOUBT', line: 3 }]);
  });

  test.each<[string, string, Properties?]>([
    ['csvReader', 'name,amount\nAnn,5\nTotal,5\n'],
    ['csvReader', 'id,name,amount\n1,Ann,5\n1,,5\n'],
    ['csvReader', 'id,name\n1,Ann\n\n1 row\n'],
    ['fixedWidthReader', 'H20270131\nD  5.10\nT  5.10\n', layouts],
  ])('lets %s pass over the trailer of %j in silence', async (ref, content, properties) => {
    expect((await read(ref, content, { trailerLines: '1', ...properties })).warnings).toEqual([]);
  });
});

test('records without line ends are noticed between a header and a trailer that have theirs', async () => {
  const properties = { fields: 'a:1-1,b:2-4', header: 'true', trailerLines: '1' };
  const { warnings } = await read('fixedWidthReader', 'HEAD\n1abc2abc3abc\nEND\n', properties);
  expect(warnings).toMatchObject([{ code: 'LINE_ENDS_MISSING', line: 2 }]);
  expect((await read('fixedWidthReader', 'HEAD of rest\n1abc and more\nEND\n', properties)).warnings).toEqual([]);
});
