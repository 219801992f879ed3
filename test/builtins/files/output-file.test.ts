import { chmodSync, readdirSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { builtin, scratchFile, writeAll, type Writer } from './artifact-harness.js';

const text = (path: string) => readFileSync(path, 'utf8');
const parts = (path: string) =>
  readdirSync(dirname(path))
    .filter((name) => name !== basename(path))
    .map((name) => join(dirname(path), name));

async function attempt(path: string, checkpoint: unknown = null, stepFields?: object) {
  const { artifact: writer, step } = await builtin<Writer>('jsonLinesWriter', { path }, stepFields);
  try {
    await writer.open(checkpoint);
  } catch (error) {
    await writer.close();
    throw error;
  }
  const commit = async (...items: number[]) => {
    await writer.writeItems(items);
    const saved = await writer.checkpointInfo();
    step.metrics.commitCount++;
    return saved;
  };
  const complete = async () => {
    step.drained = true;
    await writer.close();
  };
  return { writer, commit, complete };
}

test('an existing output is replaced only at completion, and keeps its permissions', async () => {
  const path = scratchFile('old');
  chmodSync(path, 0o600);
  const first = await attempt(path);
  const checkpoint = await first.commit(1);
  await first.writer.writeItems([99]);
  await first.writer.close();
  expect(text(path)).toBe('old');
  const second = await attempt(path, checkpoint);
  await second.commit(2);
  await second.complete();
  expect([text(path), parts(path), statSync(path).mode & 0o777]).toEqual(['1\n2\n', [], 0o600]);
});

test('a rollback takes back what was written since the checkpoint', async () => {
  const path = join(dirname(scratchFile()), 'new/folders/out.jsonl');
  const { writer, commit, complete } = await attempt(path);
  const checkpoint = await commit(1);
  await writer.writeItems([1000]);
  await writer.close();
  await writer.open(checkpoint);
  await commit(2);
  await complete();
  expect(text(path)).toBe('1\n2\n');
});

test('a restart after the rename ends with the same file', async () => {
  const path = scratchFile();
  const first = await attempt(path);
  const checkpoint = await first.commit(1, 2);
  await first.complete();
  await (await attempt(path, checkpoint)).complete();
  expect([text(path), parts(path)]).toEqual(['1\n2\n', []]);
});

test('an attempt that fails before its first commit leaves the checkpoint usable', async () => {
  const path = scratchFile();
  const first = await attempt(path);
  const checkpoint = await first.commit(1);
  await first.writer.close();
  const second = await attempt(path, checkpoint);
  await second.writer.writeItems([5]);
  await second.writer.close();
  await (await attempt(path, checkpoint)).complete();
  expect([text(path), parts(path)]).toEqual(['1\n', []]);
});

test("a lost worker that wakes cannot touch its successor's output", async () => {
  const path = scratchFile();
  const lost = await attempt(path);
  const successor = await attempt(path, await lost.commit(1));
  await successor.commit(2);
  await lost.writer.writeItems([666]);
  await successor.complete();
  await lost.writer.writeItems([666]);
  await expect(lost.complete()).rejects.toMatchObject({ code: 'FILE_UNWRITABLE' });
  expect([text(path), parts(path)]).toEqual(['1\n2\n', []]);
});

test('a restart is refused when what was written is gone', async () => {
  const path = scratchFile('8\n9\n');
  const first = await attempt(path);
  const checkpoint = await first.commit(1);
  await first.writer.close();
  rmSync(parts(path)[0]!);
  await expect(attempt(path, checkpoint)).rejects.toMatchObject({ code: 'OUTPUT_LOST', failsStep: true });
  expect([text(path), parts(path)]).toEqual(['8\n9\n', []]);
});

test('a restart in another encoding is refused', async () => {
  const path = scratchFile();
  const first = await attempt(path);
  const checkpoint = await first.commit(1);
  await first.writer.close();
  const { artifact: writer } = await builtin<Writer>('jsonLinesWriter', { path, encoding: 'utf-16' });
  await expect(writer.open(checkpoint)).rejects.toMatchObject({ code: 'FORMAT_CHANGED' });
});

test('of two runs with one path, the later to end wins whole', async () => {
  const path = scratchFile();
  const [a, b] = [await attempt(path), await attempt(path, null, { stepName: 'other' })];
  await Promise.all([a.commit(1), b.commit(2)]);
  await b.complete();
  await a.commit(3);
  await a.complete();
  expect(text(path)).toBe('1\n3\n');
});

test('two partitions with one path are refused, whether together or in turn', async () => {
  const path = scratchFile('old');
  const first = await attempt(path, null, { partition: 0 });
  await expect(attempt(path, null, { partition: 1 })).rejects.toMatchObject({ code: 'OUTPUT_SHARED' });
  const checkpoint = await first.commit(1);
  await first.complete();
  await expect(attempt(path, null, { partition: 1 })).rejects.toMatchObject({ code: 'OUTPUT_SHARED' });
  await (await attempt(path, checkpoint, { partition: 0 })).complete();
  expect([text(path), parts(path)]).toEqual(['1\n', []]);
});

test("another run's unfinished file is removed once it is a month old", async () => {
  const path = scratchFile();
  const failed = await attempt(path, null, { stepName: 'other' });
  await failed.commit(1);
  await failed.writer.close();
  await writeAll('jsonLinesWriter', [], { path });
  expect(parts(path)).toHaveLength(1);
  utimesSync(parts(path)[0]!, 0, 0);
  await writeAll('jsonLinesWriter', [], { path });
  expect(parts(path)).toEqual([]);
});

test('a folder is no output', async () => {
  await expect(attempt(dirname(scratchFile()))).rejects.toMatchObject({ code: 'FILE_UNWRITABLE' });
});
