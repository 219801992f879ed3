import { appendFileSync, writeFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { PropertyDeclarations } from '../../../src/artifacts/properties/property-declarations.js';
import { TypedProperties } from '../../../src/artifacts/properties/typed-properties.js';
import { builtins } from '../../../src/builtins/builtins.js';
import { BatchRuntimeError } from 'batchwright';
import { builtin, itemsOf, readFrom, scratchFile, type Properties, type Reader } from './artifact-harness.js';

const rows = (count: number, row: (id: number) => string) => Array.from({ length: count }, (_, id) => row(id)).join('');
const long = 'é😀'.repeat(12);
const formats: [string, Properties, (count: number) => string][] = [
  ['csvReader', { types: 'id:integer' }, (n) => `Title\r\nid,note\r\n${rows(n, (id) => `${id},"${long}\r\n""x"\r\n`)}`],
  ['jsonLinesReader', {}, (n) => rows(n, (id) => `{"id":${id},"note":"${long}"}\n\n`)],
  [
    'fixedWidthReader',
    { fields: 'id:5,note:30', types: 'id:integer' },
    (n) => rows(n, (id) => `${id}`.padEnd(5) + `${long}\r`),
  ],
  [
    'xmlReader',
    { element: 'row', types: 'id:integer' },
    (n) => `<?xml version="1.0"?>\n<a>${rows(n, (id) => `<b><row\r\n id="${id}"><n>${long}</n></row></b>\n`)}</a>\n`,
  ],
];

describe.each(formats)('%s', (ref, properties, content) => {
  test.each<[string, (text: string) => string | Buffer]>([
    ['UTF-8', (text) => text],
    ['gzipped UTF-16', (text) => gzipSync(Buffer.from(`\ufeff${text}`, 'utf16le'))],
  ])('resumes %s from checkpoints with the same items and lines', async (_, save) => {
    const file = { ...properties, path: scratchFile(save(content(3000))) };
    const whole = await readFrom(ref, file);
    expect(whole.items.map((item) => (item as { id: number }).id)).toEqual([...Array(3000).keys()]);
    const resumed = { items: [] as unknown[], lines: [] as number[] };
    let checkpoint: unknown = null;
    for (const count of [0, 1, 1400, 0, 1598, 1, 5, 5]) {
      const part = await readFrom(ref, file, checkpoint, count);
      resumed.items.push(...part.items);
      resumed.lines.push(...part.lines);
      checkpoint = part.checkpoint;
    }
    expect(resumed).toEqual({ items: whole.items, lines: whole.lines });
  });

  test('refuses a change in the part that was read, and takes one further on', async () => {
    const file = { ...properties, path: scratchFile(content(9)) };
    const { checkpoint } = await readFrom(ref, file, null, 5);
    for (const changed of [content(9).replace('3', '4'), content(2)]) {
      writeFileSync(file.path, changed);
      await expect(readFrom(ref, file, checkpoint)).rejects.toMatchObject({ code: 'FILE_CHANGED', failsStep: true });
    }
    writeFileSync(file.path, content(10).replace('5', '0'));
    expect((await readFrom(ref, file, checkpoint)).items).toMatchObject([0, 6, 7, 8, 9].map((id) => ({ id })));
  });

  test('damaged input gives items or a clear error', async () => {
    const damage = fc.record({
      at: fc.nat(300),
      removed: fc.nat(8),
      added: fc.oneof(
        fc.uint8Array({ maxLength: 3 }),
        fc.constantFrom(...'"\n\r,;<>&{\\').map((one) => Buffer.from(one)),
      ),
    });
    const property = fc.asyncProperty(fc.array(damage, { minLength: 1, maxLength: 4 }), async (damages) => {
      let bytes = Buffer.from(content(3));
      for (const { at, removed, added } of damages) {
        bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
      }
      const outcome = await itemsOf(ref, bytes, { ...properties, onError: 'reject' }).catch((error: unknown) => error);
      expect(outcome).toBeOneOf([expect.any(Array), expect.any(BatchRuntimeError)]);
    });
    await fc.assert(property, { seed: 5, numRuns: 100 });
  });
});

test('a checkpoint is at the last item taken, however far parsing has gone, and a rollback returns to it', async () => {
  const path = scratchFile(`id\n${rows(50, (id) => `${id}\n`)}"unclosed\n`);
  const { artifact: reader } = await builtin<Reader>('csvReader', { path });
  await reader.open(null);
  for (let count = 0; count < 40; count++) await reader.readItem();
  for (let turn = 0; turn < 5; turn++) await nextTurn();
  const checkpoint = await reader.checkpointInfo();
  expect(reader.readItem()).toEqual({ id: '40' });
  await reader.close();
  await reader.open(checkpoint);
  expect(await reader.readItem()).toEqual({ id: '40' });
  await reader.close();
});

test('a last record without a line end may be followed, but not lengthened', async () => {
  const path = scratchFile('id\n1');
  const { checkpoint } = await readFrom('csvReader', { path });
  appendFileSync(path, '2\n');
  await expect(readFrom('csvReader', { path }, checkpoint)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  writeFileSync(path, 'id\n1\n2\n');
  expect(await readFrom('csvReader', { path }, checkpoint)).toMatchObject({ items: [{ id: '2' }], lines: [3] });
});

test('progress is in bytes, and ends at the size of the file', async () => {
  const path = scratchFile('id\n1\n2\n');
  expect((await readFrom('csvReader', { path }, null, 1)).progress[0]).toEqual([5, 7]);
  expect((await readFrom('csvReader', { path })).progress.at(-1)).toEqual([7, 7]);
});

test.each(['csvReader', 'jsonLinesWriter', 'fileRangeMapper'])(
  '%s declares which encodings there are, for validate',
  async (ref) => {
    const { declaredProperties } = (await builtins[ref]!()) as { declaredProperties?: PropertyDeclarations };
    const read = (encoding: string) => new TypedProperties({ path: 'a', encoding }, ref).read(declaredProperties!);
    expect(read('ISO-8859-15')).toMatchObject({ encoding: 'iso885915' });
    expect(() => read('utf-9')).toThrow(/"encoding" is "utf-9", which is unknown/);
  },
);
