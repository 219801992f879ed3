import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { itemsOf, rangesOf, readFrom, readInRanges, scratchFile, type Properties } from './artifact-harness.js';

const payments = (count: number, row: (id: number) => string) =>
  Array.from({ length: count }, (_, id) => row(id)).join('');
const padded = (number: number | string, width: number) => String(number).padStart(width, '0');
const proof = { trailerLines: '1', trailerCount: '2', trailerSum: 'amount:3' };
const positions = { fields: 'id:6,amount:6', trailerLines: '1', trailerCount: '2-6', trailerSum: 'amount:7-12' };

/** Each has `rows` payments of 0.10, which no double adds up exactly, under a trailer with the given figures. */
describe.each<[string, Properties, (rows: number, count: number, sum: string) => string | Buffer]>([
  [
    'csvReader',
    proof,
    (rows, count, sum) => `id,amount\n${payments(rows, (id) => `${id},0.10\n`)}T,${count},${sum}\n\n`,
  ],
  [
    'csvReader',
    { ...proof, trailerLines: '3' },
    (rows, count, sum) =>
      gzipSync(`id;amount\r\n${payments(rows, (id) => `${id};0,1\r\n`)}\r\nT;${count};${sum}\r\nEND`),
  ],
  [
    'fixedWidthReader',
    positions,
    (rows, count, sum) =>
      `${payments(rows, (id) => `${padded(id, 6)}  0.10\n`)}T${padded(count, 5)}${padded(sum, 6)}\n\x1a`,
  ],
  [
    'fixedWidthReader',
    { ...positions, recordLength: '12' },
    (rows, count, sum) => `${payments(rows, (id) => `é${padded(id, 5)}  0.10`)}T${padded(count, 5)}${padded(sum, 6)}`,
  ],
])('%s with %j', (ref, properties, content) => {
  const fileOf = (...figures: Parameters<typeof content>) => ({
    ...properties,
    path: scratchFile(content(...figures)),
  });

  test('reads the records alone: whole, from checkpoints and in ranges', async () => {
    const file = fileOf(9000, 9000, '900.00');
    const { items, warnings } = await readFrom(ref, file);
    expect([items.length, warnings]).toEqual([9000, []]);
    const first = await readFrom(ref, file, null, 8500);
    const rest = await readFrom(ref, file, first.checkpoint);
    expect([first.items.length, rest.items]).toEqual([8500, items.slice(8500)]);
    expect((await readFrom(ref, file, rest.checkpoint)).items).toEqual([]);
    const small = fileOf(3, 3, '0.3');
    const mapper = { partitions: '20', recordLength: properties.recordLength ?? '' };
    expect(await readInRanges(ref, small, mapper)).toEqual(items.slice(0, 3));
  });

  test('fails with both figures before it gives a record, in every partition', async () => {
    const wrongCount = fileOf(30, 31, '3.00');
    for (const path of [wrongCount.path, ...(await rangesOf({ path: wrongCount.path, partitions: '3' }))]) {
      await expect(readFrom(ref, { ...wrongCount, path }, null, 0)).rejects.toMatchObject({
        code: 'TRAILER_MISMATCH',
        failsStep: true,
        message: expect.stringContaining('counts 31 records, but the file has 30'),
      });
    }
    await expect(readFrom(ref, fileOf(30, 30, '3.01'))).rejects.toThrow(/"amount" is 3\.01, but .* 3\.00?\./);
  });

  test('proves the file again at a restart', async () => {
    const file = fileOf(30, 30, '3');
    const { checkpoint } = await readFrom(ref, file, null, 10);
    writeFileSync(file.path, content(29, 30, '3'));
    await expect(readFrom(ref, file, checkpoint)).rejects.toThrow(/counts 30 .* has 29\. Also, .* is 3, .* 2\.90?\./);
  });

  test('takes a file of no records, but not an empty one', async () => {
    expect((await readFrom(ref, fileOf(0, 0, '0'))).items).toEqual([]);
    await expect(itemsOf(ref, '', properties)).rejects.toMatchObject({ code: 'TRAILER_MISSING' });
  });
});

const read = (content: string, properties: Properties) => itemsOf('csvReader', content, properties);

test.each(['id,amount\n1,5\n2,x\n', 'id,amount\n'])('%j has lost its trailer', async (content) => {
  await expect(read(content, proof)).rejects.toMatchObject({ code: 'TRAILER_MISSING' });
});

test.each<[string, Properties, string, string]>([
  ['csvReader', { trailerCount: '1' }, 'id,name\n0,Ann\n1,Bo\n2,Cy\n', '3,\n'],
  ['csvReader', { trailerCount: '2', trailerCountOf: 'lines' }, 'type,line\nD,2\nD,3\n', 'T,4\n'],
  ['fixedWidthReader', { fields: 'a:3,n:2', trailerCount: '4-5', trailerCountOf: 'lines' }, '1ab01\n1cd02\n', '9  03'],
])('%s with %j takes no numbered record for the trailer', async (ref, properties, records, trailer) => {
  await expect(itemsOf(ref, records, properties)).rejects.toMatchObject({ code: 'TRAILER_MISSING' });
  expect(await itemsOf(ref, records + trailer, properties)).not.toEqual([]);
});

test('sums are exact, and read numbers as types does', async () => {
  const rows = 'a,b\n90071992547409931.01,"1,000.50"\n0.001,(0.50)\n,NULL\n';
  const sums = { trailerSum: 'A:1,b:2', nullValue: 'NULL' };
  expect(await read(`${rows}90071992547409931.011,1000\n`, sums)).toHaveLength(3);
  await expect(read(`${rows}90071992547409931.012,1000\n`, sums)).rejects.toMatchObject({ code: 'TRAILER_MISMATCH' });
  expect(await read('a\n-0.5\n0.25\n-0.25\n', { trailerSum: 'a:1' })).toHaveLength(2);
});

test('a record that is set aside counts, and one whose amount is no number is named', async () => {
  const properties = { ...proof, types: 'id:integer', onError: 'reject' };
  expect(await read('id,amount\nx,5\n2,"6"\nT,2,11\n', properties)).toEqual([{ id: 2, amount: '6' }]);
  await expect(read('id,amount\n1,five\n2,6\nT,2,11\n', properties)).rejects.toThrow(/up to 6, and line 2 has no/);
});

test('figures may be on several lines, and @ names one', async () => {
  const content = 'id,amount\n1,5\n2,6\nCOUNT,2\nSUM,11\n';
  expect(await read(content, { trailerLines: '2', trailerCount: '2', trailerSum: 'amount:2' })).toHaveLength(2);
  await expect(read(content, { trailerLines: '2', trailerCount: '2@2' })).rejects.toThrow(/counts 11 records/);
});

test('a count may be of all lines or of some record types', async () => {
  const layouts = {
    'fields.H': '_:5',
    'fields.D': '_:1,amount:4',
    'fields.T': '_:1,count:2',
    trailerSum: 'amount:4-5',
  };
  const bank = (count: number, more: Properties = {}) =>
    itemsOf('fixedWidthReader', `Hbank\nD0005\nD0006\nT0${count}11\n`, { ...layouts, trailerCount: '1', ...more });
  expect(await bank(3)).toHaveLength(3);
  await expect(bank(2)).rejects.toThrow(/"trailerCountOf" to D/);
  expect(await bank(2, { trailerCountOf: 'D' })).toHaveLength(3);
  expect(await bank(4, { trailerCountOf: 'lines' })).toHaveLength(3);
});

test.each<Properties>([
  { trailerCount: '0' },
  { trailerCount: '2-3' },
  { trailerCount: '2', trailerLines: '0' },
  { trailerCount: '2@2' },
  { trailerSum: '3' },
  { trailerSum: 'amonut:3' },
])('%j is refused', async (properties) => {
  await expect(read('id,amount\nT,0,0\n', properties)).rejects.toMatchObject({ code: 'INVALID_PROPERTY' });
});

test('a summed column shows its decimal point without a type', async () => {
  expect(await read('id;amount\n1;1.25\n2;1.125\nT;2;2.375\n', proof)).toHaveLength(2);
});

test('a sign may stand apart from its digits, at either end of the field', async () => {
  const properties = { fields: 'amount:8', types: 'amount:decimal', trailerSum: 'amount:2-8' };
  const items = await itemsOf('fixedWidthReader', '-  10.10\n  0.20 -\nT- 10.30\n', properties);
  expect(items).toEqual([{ amount: '-10.10' }, { amount: '-0.20' }]);
});
