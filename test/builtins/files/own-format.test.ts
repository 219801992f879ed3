import { appendFileSync, readFileSync } from 'node:fs';
import { noItem } from 'batchwright/artifacts';
import { FormatError, TextFileReader, TextFileWriter } from 'batchwright/formats';
import type { ReaderFormat, TextFile, WriterFormat } from 'batchwright/formats';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { builtin, itemsOf, readFrom, readInRanges, scratchFile, writeAll, type Writer } from './artifact-harness.js';

const readerOf = (createFormat: (file: TextFile) => ReaderFormat) =>
  class extends TextFileReader {
    protected createFormat = createFormat;
  };
const writerOf = (createFormat: (state: unknown) => WriterFormat) =>
  class extends TextFileWriter {
    protected createFormat = createFormat;
  };
const raise = (error: Error) => (): never => {
  throw error;
};

describe('a reader', () => {
  const groups = readerOf(() => ({ startsRecord: (text) => text[0] === '>', parse: (text, line) => [line, text] }));

  test('finds the same records of several lines whole, from a checkpoint and in ranges', async () => {
    const body = fc.array(fc.constantFrom('é', 'x'.repeat(40_000)), { maxLength: 4 });
    const shape = fc.tuple(fc.array(body, { minLength: 1, maxLength: 8 }), fc.constantFrom('\n', '\r\n', '\r'));
    const property = fc.asyncProperty(shape, fc.nat(2), fc.nat(8), async ([bodies, end], endings, limit) => {
      const texts = bodies.map((lines, index) => [`>${index}`, ...lines].join(end));
      const expected = texts.map((text, index) => [1 + index + bodies.slice(0, index).flat().length, text]);
      const path = scratchFile(texts.join(end) + end.repeat(endings));

      const before = await readFrom(groups, { path }, null, limit);
      const after = await readFrom(groups, { path }, before.checkpoint);
      expect([...before.items, ...after.items]).toEqual(expected);
      expect(await readInRanges(groups, { path }, { format: 'lines', partitions: '5' })).toEqual(expected);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  test('goes on with an appended record, but not with more of one that it has read', async () => {
    const path = scratchFile('>a\n');
    const first = await readFrom(groups, { path });
    appendFileSync(path, '>b\n');
    const second = await readFrom(groups, { path }, first.checkpoint);
    expect(second.items).toEqual([[2, '>b']]);
    appendFileSync(path, 'more\n');
    await expect(readFrom(groups, { path }, second.checkpoint)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });

  test('sees its header in every range, and passes over blank lines and noItem', async () => {
    const keyed = readerOf((file) => {
      const [key = ''] = file.firstLines(1);
      return { skipLines: 1, parse: (text) => (text[0] === '#' ? noItem : { [key]: text }) };
    });
    const path = scratchFile(Buffer.from('\ufeffgröße\n1\n\n# note\n2\n3\n', 'utf16le'));
    const items = await readInRanges(keyed, { path }, { format: 'lines', partitions: '9' });
    expect(items).toEqual([{ größe: '1' }, { größe: '2' }, { größe: '3' }]);
  });

  test.each(['utf8', 'latin1'] as const)('gets a sample of a file in %s as text', async (encoding) => {
    const sampling = readerOf((file) => ({ skipLines: 1, parse: () => file.sample(1) }));
    expect(await itemsOf(sampling, Buffer.from('title\ncafé\n', encoding))).toEqual(['café\n']);
  });

  test.each<[string, ReaderFormat]>([
    ['parse gave null', { parse: () => null }],
    ['parse gave undefined', { parse: () => undefined }],
    ['parse gave a promise', { parse: () => Promise.reject(new Error('late')) }],
    ['parse threw: slip', { parse: raise(new TypeError('slip')) }],
    ['startsRecord threw: slip', { parse: String, startsRecord: raise(new TypeError('slip')) }],
  ])('fails the step, and sets nothing aside, when %s', async (problem, format) => {
    const reader = readerOf(() => format);
    await expect(itemsOf(reader, 'a\nb\n', { onError: 'reject' })).rejects.toMatchObject({
      code: 'FORMAT_FAILED',
      failsStep: true,
      message: expect.stringMatching(`data.txt:\\d: the format's ${problem}`),
    });
  });

  test('fails the step when its format refuses the file', async () => {
    const refusing = readerOf(raise(new FormatError('NO_CARDS', 'is no card file.')));
    await expect(itemsOf(refusing, 'a')).rejects.toMatchObject({ code: 'NO_CARDS', failsStep: true });
  });
});

describe('a writer', () => {
  test('ends each line of a header and an item as the job asks', async () => {
    const writer = writerOf(() => ({ header: () => ['a', 'b'], format: (item) => [`${item}`, '.'] }));
    expect(readFileSync(await writeAll(writer, [[1], [2]], { lineEnding: 'crlf' }), 'utf8')).toBe(
      'a\r\nb\r\n1\r\n.\r\n2\r\n.\r\n',
    );
  });

  test('gets its state back on a restart, and refuses another layout', async () => {
    const marked = writerOf((state) => ({
      format: (item) => `${state ?? 'new'} ${item}`,
      state: () => 'kept',
      layoutProperties: ['width'],
    }));
    const path = scratchFile();
    const { artifact: first } = await builtin<Writer>(marked, { path, width: '1' });
    await first.open(null);
    await first.writeItems([1]);
    const checkpoint = await first.checkpointInfo();
    await first.close();

    const { artifact: other } = await builtin<Writer>(marked, { path, width: '2' });
    await expect(other.open(checkpoint)).rejects.toMatchObject({ code: 'FORMAT_CHANGED' });
    const { artifact: second } = await builtin<Writer>(marked, { path, width: '1' }, { drained: true });
    await second.open(checkpoint);
    await second.writeItems([2]);
    await second.close();
    expect(readFileSync(path, 'utf8')).toBe('new 1\nkept 2\n');
  });

  test.each([
    ['FORMAT_FAILED', () => undefined as never],
    ['NO_ROOM', raise(new FormatError('NO_ROOM', 'the file is full.', 'file'))],
  ])('fails the step with %s, and sets nothing aside', async (code, format) => {
    const writer = writerOf(() => ({ format }));
    await expect(writeAll(writer, [[1]], { onError: 'reject' })).rejects.toMatchObject({ code, failsStep: true });
  });
});
