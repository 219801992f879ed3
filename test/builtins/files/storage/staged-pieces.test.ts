import { expect, test } from 'vitest';
import type { Bucket } from '../../../../src/builtins/files/storage/s3/bucket.js';
import { partBytes, StagedPieces } from '../../../../src/builtins/files/storage/s3/staged-pieces.js';

test('more chunks than an upload takes parts make few parts, and a restart finds them all', async () => {
  const objects = new Map<string, Buffer>();
  const bucket = {
    put: async (key: string, bytes: Buffer) => objects.set(key, bytes),
    get: async (key: string) => objects.get(key),
    keys: (prefix: string, after: string) =>
      [...objects.keys()].filter((key) => key.startsWith(prefix) && key > after).sort(),
  } as unknown as Bucket;
  const chunks = Array.from({ length: 12_000 }, (_, index) => Buffer.alloc(750, `${index},`));
  const first = new StagedPieces(bucket, 'out/');
  for (const chunk of chunks) await first.append(chunk);
  const committed = first.written;
  await first.append(Buffer.alloc(partBytes, 'never committed'));

  const second = new StagedPieces(bucket, 'out/');
  expect(await second.goTo(committed)).toBe(true);
  const parts = (await second.parts())!.map((key) => objects.get(key)!);
  expect(parts.map(({ length }) => length)).toEqual([partBytes]);
  expect(Buffer.concat([...parts, second.tail]).equals(Buffer.concat(chunks))).toBe(true);
});
