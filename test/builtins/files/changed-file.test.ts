import { appendFileSync, chmodSync, renameSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { chunk, element, StepRunner } from '../step-runner.js';
import { builtin, rangesOf, readFrom, scratchFile, type Properties, type Reader } from './artifact-harness.js';

const steps = new StepRunner();
const count = 6000;
const rows = (word: string, length = count) =>
  `id,word\n${Array.from({ length }, (_, id) => `${id},${word.repeat(30)}\n`).join('')}`;
const longAgo = new Date('2020-01-01');

/** A file that was not written a moment ago, since a file system's clock ticks only every few milliseconds. */
function oldFile(content: string | Buffer): string {
  const path = scratchFile(content);
  utimesSync(path, longAgo, longAgo);
  return path;
}

function replace(path: string, content: string): void {
  renameSync(scratchFile(content), path);
}

/** Reads all of a file, and calls `meddle` after each item with the number read. */
async function readWhile(properties: Properties, meddle: (read: number) => unknown) {
  const { artifact: reader, warnings } = await builtin<Reader>('csvReader', properties);
  const words = new Set<string>();
  let read = 0;
  try {
    await reader.open(null);
    for (let item; (item = await reader.readItem()) !== null; meddle(++read)) {
      words.add((item as { word: string }).word.slice(0, 3));
    }
    return { read, words: [...words], warnings: warnings.map(({ code }) => code) };
  } finally {
    await reader.close();
  }
}

const once = (change: () => unknown) => (read: number) => read === 10 && change();
const changed = { code: 'FILE_CHANGED', failsStep: true };

test.each<[string, (path: string) => void]>([
  ['overwritten', (path) => writeFileSync(path, rows('new'))],
  ['overwritten with more', (path) => writeFileSync(path, rows('new', 2 * count))],
  ['overwritten with less', (path) => writeFileSync(path, rows('new', 100))],
  ['cut short after the place that was reached', (path) => truncateSync(path, rows('old', count - 1).length)],
])('a job fails when its file is %s, and has written none of the new one', async (_, change) => {
  const path = oldFile(rows('old'));
  const written: unknown[] = [];
  const meddler = steps.own('processor', () => ({
    processItem(item: { id: string; word: string }) {
      if (item.id === '10') change(path);
      return item.word.slice(0, 3);
    },
  }));
  const reader = element('reader', 'csvReader', { path, onError: 'reject' });
  const execution = await steps.run(chunk(500, reader, meddler, steps.writerInto(written)));
  expect(execution).toMatchObject({ batchStatus: 'FAILED', error: { code: 'FILE_CHANGED' } });
  expect(new Set(written)).toEqual(new Set(['old']));
});

test('an overwrite that keeps the size and the modification time is noticed', async () => {
  const path = oldFile(rows('old'));
  const overwrite = once(() => {
    writeFileSync(path, rows('new'));
    utimesSync(path, longAgo, longAgo);
  });
  await expect(readWhile({ path }, overwrite)).rejects.toMatchObject(changed);
});

test('an overwritten gzip file is not called damaged', async () => {
  const path = oldFile(gzipSync(rows('old'), { level: 0 }));
  const overwrite = once(() => writeFileSync(path, gzipSync(rows('new'), { level: 0 })));
  await expect(readWhile({ path }, overwrite)).rejects.toMatchObject(changed);
});

test.each<[string, (path: string) => void, number, string[]]>([
  ['given other permissions', (path) => chmodSync(path, 0o400), count, []],
  ['moved away', (path) => renameSync(path, `${path}.done`), count, []],
  ['sent again unchanged', (path) => writeFileSync(path, rows('old')), count, ['FILE_MODIFIED']],
  ['appended to', (path) => appendFileSync(path, '0,old\n'), count + 1, ['FILE_MODIFIED']],
  ['replaced by a rename', (path) => replace(path, rows('new')), count, ['FILE_REPLACED']],
])('a file that is %s is read whole', async (_, change, read, warnings) => {
  const path = oldFile(rows('old'));
  const meddle = once(() => change(path));
  expect(await readWhile({ path }, meddle)).toEqual({ read, words: ['old'], warnings });
});

test('a file that keeps growing is refused', async () => {
  const path = oldFile(rows('old'));
  const upload = (read: number) => read % 500 === 0 && appendFileSync(path, '0,old\n');
  await expect(readWhile({ path }, upload)).rejects.toThrow(/still being written/);
});

test('a file that a trailer has proven may not change further on either', async () => {
  const path = oldFile(`${rows('old')}T,${count}\n`);
  const alter = once(() => writeFileSync(path, `${rows('old').replace('5999,old', '5999,new')}T,${count}\n`));
  await expect(readWhile({ path, trailerCount: '2' }, alter)).rejects.toMatchObject(changed);
});

test('partitions read only the file that was split', async () => {
  const path = oldFile(rows('old'));
  const [first, second] = (await rangesOf({ path, partitions: '2' })) as [string, string];
  replace(path, rows('old'));
  expect((await readWhile({ path: second }, () => undefined)).words).toEqual(['old']);
  utimesSync(path, longAgo, longAgo);
  const alterOtherRange = once(() => writeFileSync(path, rows('old').replace('5999,old', '5999,new')));
  await expect(readWhile({ path: first }, alterOtherRange)).rejects.toMatchObject(changed);
  replace(path, rows('new'));
  await expect(readFrom('csvReader', { path: second }, null, 0)).rejects.toMatchObject(changed);
});

test('a file that is shorter after a rollback or an interruption fails, and after a restart is a warning', async () => {
  const path = oldFile(rows('old', 10));
  const { artifact: reader } = await builtin<Reader>('csvReader', { path });
  await reader.open(null);
  await reader.readItem();
  const checkpoint = await reader.checkpointInfo();
  await reader.close();
  writeFileSync(path, rows('old', 5));
  await expect(reader.open(checkpoint)).rejects.toMatchObject(changed);
  await reader.close();
  const { artifact: resumed } = await builtin<Reader>('csvReader', { path }, { metrics: { readCount: 1 } });
  await expect(resumed.open(checkpoint)).rejects.toMatchObject(changed);
  await resumed.close();
  expect((await readFrom('csvReader', { path }, checkpoint)).warnings).toMatchObject([{ code: 'FILE_SHORTENED' }]);
});

test('checkpoints and ranges of version 0.1 resume', async () => {
  const path = scratchFile('Country,\nid,word\n1,a\n2,b\n3,c\n');
  const checkpoint = {
    offset: 21,
    line: 4,
    crc: 488049159,
    state: { delimiter: ',', skipLines: 1, doubtsPoint: false },
  };
  expect((await readFrom('csvReader', { path }, checkpoint)).items).toMatchObject([{ id: '2' }, { id: '3' }]);
  const inRange = { ...checkpoint, offset: 25, line: 5, crc: 4247761033 };
  const range = `${path}#bytes=21-29;line=4;size=29`;
  expect((await readFrom('csvReader', { path: range }, inRange)).items).toEqual([{ id: '3', word: 'c' }]);
});

test.each([7, { key: '"id"', after: ['7'], read: 7 }])("another reader's checkpoint is refused: %j", async (stored) => {
  const { artifact: reader } = await builtin<Reader>('csvReader', { path: scratchFile(rows('old', 10)) });
  await expect(reader.open(stored)).rejects.toMatchObject({
    code: 'FORMAT_CHANGED',
    message: expect.stringContaining('another reader'),
  });
  await reader.close();
});
