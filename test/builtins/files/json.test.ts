import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { damagedText } from '../../support/damaged-text.js';
import { builtin, itemsOf, readFrom, scratchFile, writeAll, type Properties, type Writer } from './artifact-harness.js';

const read = (content: string | Buffer, properties?: Properties) => itemsOf('jsonReader', content, properties);
const written = async (chunks: unknown[][], properties?: Properties) =>
  readFileSync(await writeAll('jsonWriter', chunks, properties), 'utf8');

const document = `{
  "orders": {"not": [1]},
  "a/b": [{"skipped": "]}"}, {"~": [
    {"id": 1, "note": "a \\"]\\\\"},
    [2, {}], "é😀",
    -1.5e3, false
  ], "after": [{"~": []}]}],
  "count": 5
}
`;
const pointer = '/a~1b/1/~0';
const items = [{ id: 1, note: 'a "]\\' }, [2, {}], 'é😀', -1500, false];

describe('jsonReader', () => {
  test.each([
    ['UTF-8', Buffer.from(document)],
    ['CR LF, a mark and Ctrl-Z', Buffer.from(`\ufeff${document.replaceAll('\n', '\r\n')}\x1a`)],
    ['CR', Buffer.from(document.replaceAll('\n', '\r'))],
    ['UTF-16', Buffer.from(`\ufeff${document}`, 'utf16le')],
    ['gzip', gzipSync(document)],
  ])('reads the array at a pointer, and resumes after each item: %s', async (_, content) => {
    const file = { path: scratchFile(content), pointer };
    const lines = [4, 5, 5, 6, 6];
    for (let count = 0; count <= items.length; count++) {
      const { checkpoint } = await readFrom('jsonReader', file, null, count);
      const rest = await readFrom('jsonReader', file, checkpoint);
      expect(rest).toMatchObject({ items: items.slice(count), lines: lines.slice(count), warnings: [] });
    }
  });

  test('finds a key that is not ASCII in Windows-1252', async () => {
    const file = { path: scratchFile(Buffer.from('{"größen":["café"]}', 'latin1')), pointer: '/größen' };
    expect(await readFrom('jsonReader', file)).toMatchObject({
      items: ['café'],
      warnings: [{ code: 'ENCODING_GUESSED' }],
    });
  });

  test('neither the array nor what is around it has to fit a block or a record', async () => {
    const many = Array.from({ length: 9000 }, (_, id) => ({ id, text: 'é"\\'.repeat(id % 7) }));
    const content = JSON.stringify({ before: many, items: many, after: many }, null, 1).replaceAll('\n', '\r\n');
    const file = { path: scratchFile(content), pointer: '/items', maxRecordBytes: '200' };
    const first = await readFrom('jsonReader', file, null, 5000);
    const rest = await readFrom('jsonReader', file, first.checkpoint);
    expect([...first.items, ...rest.items]).toEqual(many);
    expect(rest.lines.at(-1)).toBe(5 + 4 * 17_999);
  });

  test('long numbers keep their digits, to a file again', async () => {
    const item = '{"id":9007199254740993,"text":"9007199254740993","sum":[99999999999999.99]}';
    expect(await written([await read(`[${item}]`)])).toBe(`[\n${item}\n]\n`);
  });

  test('null and bad bytes cost one item each', async () => {
    const path = scratchFile(Buffer.from('[1,\nnull,"\xff",4]', 'latin1'));
    expect(await readFrom('jsonReader', { path, encoding: 'utf-8', onError: 'reject' })).toMatchObject({
      items: [1, 4],
      rejects: [
        { item: 'null', code: 'BAD_JSON', line: 2 },
        { code: 'BAD_ENCODING', line: 2 },
      ],
    });
    await expect(read('[1,null]')).rejects.toThrow(/:1: line 1, item 2 is null/);
  });

  test('a repeated key within an item is a warning', async () => {
    const { warnings } = await readFrom('jsonReader', { path: scratchFile('[{},\n{"a":1,"a":2}]') });
    expect(warnings).toMatchObject([{ code: 'KEY_REPEATED', line: 2 }]);
  });

  test.each<[string, string, RegExp, Properties?]>([
    ['', 'BAD_JSON', /not complete/],
    ['[1,\n23', 'BAD_JSON', /:2: .*after item 1, .*not complete/],
    ['[{"a":\n"b', 'BAD_JSON', /:2: .*not complete/],
    ['{"a":[1]', 'BAD_JSON', /not complete/, { pointer: '/a' }],
    ['[1]\n[2]', 'BAD_JSON', /:2: .*after the end/],
    ['[1]\0\0', 'BAD_JSON', /after the end/, { encoding: 'utf-8' }],
    ['{"a":1}\n{"a":2}\n', 'BAD_JSON', /jsonLinesReader/],
    ['[1,\n]', 'BAD_JSON', /:2: .*"]" in place of a value/],
    ['[{\n"a":1\n"b":2}]', 'BAD_JSON', /:3: .*in place of a comma/],
    ['[{\n"a":"x},\n{"a":"y"}]', 'BAD_JSON', /:2: .*missing quote/],
    ['[NaN]', 'BAD_JSON', /"NaN"/],
    ['<html><body>Not found</body></html>', 'BAD_JSON', /<html>/],
    [`{"a":${'['.repeat(2000)}`, 'BAD_JSON', /deep/, { pointer: '/b' }],
    [`[1,\n[\n${'1,'.repeat(99)}1]]`, 'RECORD_TOO_LARGE', /:2: /, { maxRecordBytes: '100' }],
    ['{"a":[1],\n"\\u0061":[2]}', 'AMBIGUOUS_POINTER', /:2: .*"a" a second time/, { pointer: '/a' }],
    ['{"a":{},"a":{"b":[]}}', 'AMBIGUOUS_POINTER', /"a"/, { pointer: '/a/b' }],
    ['{"data":{"rows":[[1]]}}', 'NO_SUCH_ARRAY', /is an object, not an array.*: "\/data\/rows"\.$/],
    ['{"Rows":[]}', 'NO_SUCH_ARRAY', /nothing at "\/rows".*"\/Rows"/, { pointer: '/rows' }],
    ['{"rows":null}', 'NO_SUCH_ARRAY', /null, not an array, at "\/rows"/, { pointer: '/rows' }],
    ['[{"a":[]}]', 'NO_SUCH_ARRAY', /leave out/, { pointer: '/' }],
    ['12', 'NO_SUCH_ARRAY', /a number/],
  ])('document %# fails the step', async (content, code, message, properties) => {
    const failure = { code, failsStep: true, message: expect.stringMatching(message) };
    await expect(read(content, { ...properties, onError: 'reject' })).rejects.toMatchObject(failure);
  });

  test('a pointer in another notation is refused with the one that is meant', async () => {
    await expect(read('[]', { pointer: '$.data.rows[*]' })).rejects.toThrow('Did you mean "/data/rows"?');
  });

  test('a restart still sees a repeated key, and refuses another pointer', async () => {
    const file = { path: scratchFile('{"a":[1,2],"a":[3]}'), pointer: '/a' };
    const { checkpoint } = await readFrom('jsonReader', file, null, 1);
    await expect(readFrom('jsonReader', file, checkpoint)).rejects.toMatchObject({ code: 'AMBIGUOUS_POINTER' });
    const other = readFrom('jsonReader', { ...file, pointer: '/b' }, checkpoint);
    await expect(other).rejects.toMatchObject({ code: 'FORMAT_CHANGED' });
  });

  test('a document that was cut anywhere fails, and goes on rightly once it is whole', async () => {
    const whole = '{"a":[12,{"b":"c"},345],"d":true}';
    const file = { path: scratchFile(), pointer: '/a' };
    for (let length = 0; length < whole.length; length++) {
      writeFileSync(file.path, whole.slice(0, length));
      await expect(readFrom('jsonReader', file)).rejects.toThrow('not complete');
      const count = [9, 19, 23].filter((needed) => length >= needed).length;
      const first = await readFrom('jsonReader', file, null, count);
      writeFileSync(file.path, whole);
      const rest = await readFrom('jsonReader', file, first.checkpoint);
      expect([...first.items, ...rest.items]).toEqual([12, { b: 'c' }, 345]);
    }
  });

  test('a damaged document gives what JSON.parse finds at the pointer, or fails the step', async () => {
    const file = { path: scratchFile(), pointer, encoding: 'utf-8', onError: 'reject' };
    const expected = (text: string): unknown => {
      try {
        const found = JSON.parse(text)['a/b'][1]['~'];
        return Array.isArray(found) ? found.filter((item) => item !== null) : 'fails';
      } catch {
        return 'fails';
      }
    };
    const damaged = damagedText(document, [...'{}[],:"\\\n0-.', 'null', '[]', '\\u', '\ufeff']);
    const property = fc.asyncProperty(damaged, async (text) => {
      writeFileSync(file.path, text);
      const outcome = await readFrom('jsonReader', file).then(
        (result) => result.items,
        (error) => (error.name === 'FileError' ? 'fails' : error),
      );
      expect(outcome).toEqual(expected(readFileSync(file.path, 'utf8').replace(/^\ufeff/, '')));
    });
    await fc.assert(property, { seed: 18, numRuns: 250 });
  });
});

describe('jsonWriter', () => {
  test('writes an item on each line, within the objects of the pointer', async () => {
    expect(await written([[{ a: 1 }, 'b'], [2n]])).toBe('[\n{"a":1},\n"b",\n"2"\n]\n');
    expect(await written([[1], [2]], { pointer: '/a/"', lineEnding: 'crlf' })).toBe(
      '{"a":{"\\"":[\r\n1,\r\n2\r\n]}}\r\n',
    );
  });

  test('is valid with no items', async () => {
    expect(await written([], { pointer: '/a' })).toBe('{"a":[\n]}\n');
  });

  test('is valid whichever items are set aside, and wherever it is restarted', async () => {
    const good = fc.jsonValue({ maxDepth: 2 }).filter((value) => value !== null);
    const chunks = fc.array(fc.array(fc.oneof(good, fc.constant(Symbol.iterator)), { maxLength: 3 }), { maxLength: 4 });
    const property = fc.asyncProperty(chunks, async (all) => {
      const properties = { path: scratchFile(undefined, 'out.json.gz'), onError: 'reject' };
      let checkpoint: unknown = null;
      // The last two attempts both publish, as when the first is cut off before the step's end is stored.
      for (const chunk of [...all, undefined, undefined]) {
        const { artifact: writer, step } = await builtin<Writer>('jsonWriter', properties);
        await writer.open(checkpoint);
        await writer.writeItems(chunk ?? []);
        checkpoint = await writer.checkpointInfo();
        if (chunk) await writer.writeItems(['never committed']);
        else step.drained = true;
        await writer.close();
      }
      const kept = all.flat().filter((item) => typeof item !== 'symbol');
      expect(JSON.stringify(JSON.parse(gunzipSync(readFileSync(properties.path)).toString()))).toBe(
        JSON.stringify(kept),
      );
    });
    await fc.assert(property, { seed: 18, numRuns: 15 });
  });
});
