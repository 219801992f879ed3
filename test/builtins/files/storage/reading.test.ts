import { symlinkSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import type { PartitionMapper } from 'batchwright';
import { StorageUnavailableError } from 'batchwright/formats';
import { describe, expect, it } from 'vitest';
import { Files } from '../../../../src/builtins/files/storage/files.js';
import { tempFolder } from '../../../support/folder.js';
import { MemoryStorage } from '../../../support/memory-storage.js';
import { builtin, type Reader, readFrom, readInRanges, storages } from '../artifact-harness.js';
import { partsOf, row, zipOf } from '../xlsx/workbooks.js';

const path = 'mem://b/in.csv';
const lenient = { path, ifChanged: 'continue' };
const rows = Array.from({ length: 3000 }, (_, id) => ({ id: String(id), text: `é${'x'.repeat(200)}` }));
const csv = `id,text\n${rows.map(({ id, text }) => `${id},${text}\n`).join('')}`;
const top = { path, start: 0, end: 256 * 1024 };
const stored = (content: string | Buffer, proves = true) =>
  (storages.mem = new MemoryStorage({ 'in.csv': content }, proves));
const checkpointAfter = async (count: number, more = {}) =>
  (await readFrom('csvReader', { path, ...more }, null, count)).checkpoint as { offset: number };

describe('a restart', () => {
  it.each([
    ['plain', csv, {}],
    ['with a trailer', `${csv}T,3000\n`, { trailerLines: '1', trailerCount: '2' }],
  ])('of a proven version, %s, fetches only the top and what is left', async (_, content, more) => {
    const storage = stored(content);
    const checkpoint = await checkpointAfter(2000, more);
    storage.reads.length = 0;
    expect((await readFrom('csvReader', { path, ...more }, checkpoint)).items).toEqual(rows.slice(2000));
    expect(storage.reads).toEqual([top, { path, start: checkpoint.offset, end: Buffer.byteLength(csv) }]);
  });

  it.each([
    ['gzip', gzipSync(csv), true],
    ['UTF-16', Buffer.from(`\uFEFF${csv}`, 'utf16le'), true],
    ['a version that proves nothing', csv, false],
  ])('of %s gives the rest', async (_, content, proves) => {
    stored(content, proves);
    expect((await readFrom('csvReader', { path }, await checkpointAfter(2000))).items).toEqual(rows.slice(2000));
  });

  it('refuses a change in what was read, also under an equal version that proves nothing', async () => {
    for (const proves of [true, false]) {
      const storage = stored(csv, proves);
      const checkpoint = await checkpointAfter(2000);
      const changed = csv.replace('\n1900,', '\n1901,');
      if (proves) storage.put('in.csv', changed);
      else stored(changed, false);
      await expect(readFrom('csvReader', lenient, checkpoint)).rejects.toThrow('in the part that was already read');
    }
  });

  it('does not take the equal version of another file for a proof', async () => {
    stored(csv);
    const checkpoint = await checkpointAfter(2000);
    storages.mem = new MemoryStorage({ 'other.csv': csv.replace('\n1900,', '\n1901,') });
    const reading = readFrom('csvReader', { ...lenient, path: 'mem://b/other.csv' }, checkpoint);
    await expect(reading).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });

  it.each([true, false])('refuses a mended line unless the job allows it (proven versions: %s)', async (proves) => {
    const storage = stored(csv, proves);
    const first = await checkpointAfter(1500);
    const { checkpoint } = await readFrom('csvReader', { path }, first, 500);
    storage.put('in.csv', csv.replace('\n2000,', '\nmended,'));
    await expect(readFrom('csvReader', { path }, checkpoint)).rejects.toMatchObject({
      code: 'FILE_CHANGED',
      message: expect.stringContaining('"ifChanged" to continue'),
    });
    const { items, warnings } = await readFrom('csvReader', lenient, checkpoint, 1);
    expect({ items, warnings }).toMatchObject({ items: [{ id: 'mended' }], warnings: [{ code: 'FILE_MODIFIED' }] });
    const { artifact } = await builtin<Reader>('csvReader', lenient, { metrics: { readCount: 2000 } });
    await expect(artifact.open(checkpoint)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });

  it('refuses a mended workbook likewise, but not the same one that is put back', async () => {
    const book = (last: string) => zipOf(partsOf({ rows: row('name') + row('Ann') + row(last) }));
    const storage = stored(await book('Bo'));
    const { checkpoint } = await readFrom('xlsxReader', { path }, null, 1);
    storage.put('in.csv', await book('Bo'));
    expect(await readFrom('xlsxReader', { path }, checkpoint)).toMatchObject({ items: [{ name: 'Bo' }], warnings: [] });
    storage.put('in.csv', await book('Cy'));
    await expect(readFrom('xlsxReader', { path }, checkpoint)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
    const mended = await readFrom('xlsxReader', lenient, checkpoint);
    expect(mended).toMatchObject({ items: [{ name: 'Cy' }], warnings: [{ code: 'FILE_MODIFIED' }] });
  });

  it('in a mended file survives a rollback of its first chunk, but no further change', async () => {
    const storage = stored(csv);
    const checkpoint = await checkpointAfter(2000);
    storage.put('in.csv', csv.replace('\n2000,', '\nmended,'));
    const { artifact: reader } = await builtin<Reader>('csvReader', lenient);
    for (let time = 0; time < 2; time++) {
      await reader.open(checkpoint);
      expect(await reader.readItem()).toMatchObject({ id: 'mended' });
      await reader.close();
    }
    storage.put('in.csv', csv.replace('\n2000,', '\nonce more,'));
    await expect(reader.open(checkpoint)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });
});

describe('while it is read', () => {
  it('a dropped connection goes on from its byte, however often', async () => {
    const storage = stored(csv);
    let calls = 0;
    storage.at = () => (++calls % 2 === 1 ? Promise.reject(new StorageUnavailableError('dropped')) : undefined);
    expect((await readFrom('csvReader', { path })).items).toEqual(rows);
    const starts = storage.reads.map(({ start }) => start);
    expect(starts.length).toBeGreaterThan(10);
    expect(starts).toEqual(starts.toSorted((a, b) => a - b));
  });

  it.each([
    ['plain', csv],
    ['gzip', gzipSync(csv, { level: 0 })],
  ])('a %s file that is replaced is refused', async (_, content) => {
    const storage = stored(content);
    storage.at = (_moment, _path, offset = 0) => offset > 500_000 && storage.put('in.csv', content);
    await expect(readFrom('csvReader', { path })).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });

  it('an upload that had stalled, and goes on after its bytes were fetched, is refused', async () => {
    const storage = stored('id\n1\n2', false);
    const { artifact: reader } = await builtin<Reader>('csvReader', { path });
    await reader.open(null);
    storage.put('in.csv', 'id\n1\n22\n');
    const readOn = async () => {
      while ((await reader.readItem()) !== null);
    };
    await expect(readOn()).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });

  it('a file that was empty when it was listed, and has been filled, is refused', async () => {
    const storage = stored('');
    const files = new Files({ access: { storages } });
    const listed = await files.require(path);
    storage.put('in.csv', csv);
    await expect(files.bytes(listed)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });

  it('no error of a storage can be skipped, or pass for the end of the file', async () => {
    stored(csv).at = (_moment, _path, offset = 0) => offset > 400_000 && Promise.reject(new Error('denied'));
    const { artifact: reader } = await builtin<Reader>('csvReader', { path });
    await reader.open(null);
    const readOn = async () => {
      while ((await reader.readItem()) !== null);
    };
    for (let time = 0; time < 2; time++) {
      await expect(readOn()).rejects.toMatchObject({ code: 'FILE_UNREADABLE', failsStep: true });
    }
    await reader.close();
  });

  it('a storage that stays away is given up, and a stop ends the wait', async () => {
    const mem = new MemoryStorage();
    mem.at = () => Promise.reject(new StorageUnavailableError('refused'));
    const access = { storages: { mem } };
    await expect(new Files({ access, pausesMs: [0, 0] }).stat(path)).rejects.toMatchObject({
      code: 'STORAGE_UNAVAILABLE',
      message: `${path} could not be reached in 3 tries: refused. Restart when it is back.`,
    });
    const stopped = new Files({ access, pausesMs: [600_000], signal: AbortSignal.abort() });
    await expect(stopped.stat(path)).rejects.toMatchObject({ code: 'STORAGE_UNAVAILABLE', failsStep: true });
  });
});

describe('mappers', () => {
  it.each([true, false])('ranges hold each record once (proven versions: %s)', async (proves) => {
    const storage = stored(csv, proves);
    expect(await readInRanges('csvReader', { path }, { partitions: '3' })).toEqual(rows);
    const isWhole = ({ start, end }: typeof top) => start === top.end && end === Buffer.byteLength(csv);
    expect(storage.reads.filter(isWhole)).toHaveLength(2);
  });

  it('filesMapper takes a glob or a folder, and says when nothing matches', async () => {
    storages.mem = new MemoryStorage({ 'in/b.csv': '', 'in/a.csv': '', 'in/c.txt': '' });
    const namesOf = async (glob: string) => {
      const { artifact } = await builtin<PartitionMapper>('filesMapper', { path: glob });
      return (await artifact.mapPartitions()).partitionProperties!.map((each) => `${each!.name} ${each!.path}`);
    };
    expect(await namesOf('mem://b/in/*.csv')).toEqual(['a mem://b/in/a.csv', 'b mem://b/in/b.csv']);
    expect(await namesOf('mem://b/in')).toHaveLength(3);
    await expect(namesOf('mem://b/out/*.csv')).rejects.toThrow('No file matches mem://b/out/*.csv. Correct');
  });
});

describe('globs', () => {
  const names = ['a.csv', 'r (1).csv', 'r [2].csv', '.h.csv', 'n/b.csv', 'n/m/c.csv', 'y [7]/d.csv', '.o.1.part/e.csv'];
  const contents = Object.fromEntries(names.map((name) => [name, '']));

  it.each([
    ['*.csv', ['a.csv', 'r (1).csv', 'r [2].csv']],
    ['**/?.csv', ['a.csv', 'n/b.csv', 'n/m/c.csv', 'y [7]/d.csv']],
    ['*/*.csv', ['n/b.csv', 'y [7]/d.csv']],
    ['{a,n/b}.csv', ['a.csv', 'n/b.csv']],
    ['r (1).*', ['r (1).csv']],
    ['r [2].csv', ['r [2].csv']],
    ['y [7]/*.csv', ['y [7]/d.csv']],
    ['.*', ['.h.csv']],
    ['.*/*', []],
    ['x|*.csv', []],
    ['@(a|x).csv', ['a.csv']],
  ])('%s matches the same on disk and in a storage', async (glob, expected) => {
    const files = new Files({ access: { storages: { mem: new MemoryStorage(contents) } } });
    for (const folder of [`${tempFolder(contents)}/`, 'mem://b/']) {
      expect((await files.match(folder + glob)).files.map((file) => file.path.slice(folder.length))).toEqual(expected);
    }
  });

  it('list only the folders that can hold a match', async () => {
    const mem = new MemoryStorage(contents);
    await new Files({ access: { storages: { mem } } }).match('mem://b/n*/*.csv');
    expect(mem.listed).toEqual(['mem://b/', 'mem://b/n/']);
  });

  it('tell a missing folder from no match, and do not circle through a link', async () => {
    const dir = tempFolder({ 'n/b.csv': '' });
    symlinkSync(dir, `${dir}/n/up`);
    expect((await new Files().match(`${dir}/**/*.csv`)).files).toHaveLength(1);
    await expect(new Files().match(`${dir}/gone/*.csv`)).rejects.toMatchObject({ code: 'FILE_NOT_FOUND' });
  });
});

describe('paths', () => {
  it.each([
    ['men://b/in.csv', 'UNKNOWN_STORAGE', 'Did you mean "mem"?'],
    ['mem://b/missing.csv', 'FILE_NOT_FOUND', 'mem://b/missing.csv does not exist'],
    ['mem://b/in/../in.csv', 'INVALID_PATH', 'has ".."'],
    ['mem://me:hunter2@b/in.csv', 'INVALID_PATH', /^A path has a user or a password before its bucket[^2]*$/],
  ])('%s is %s', async (given, code, message) => {
    stored(csv);
    const reading = readFrom('csvReader', { path: given });
    await expect(reading).rejects.toMatchObject({ code });
    await expect(reading).rejects.toThrow(message);
  });
});
