import { StorageUnavailableError } from 'batchwright/formats';
import { describe, expect, it } from 'vitest';
import { MemoryStorage } from '../../../support/memory-storage.js';
import { testRuntime } from '../../../support/runtime.js';
import { chunk, element, StepRunner } from '../../step-runner.js';

const steps = new StepRunner();
const csv = 'id\n1\n2\n3\n4\n5\n';
const stored = (files: Record<string, string> = { 'in.csv': csv }) => (steps.storages.mem = new MemoryStorage(files));
const reader = (path = 'mem://b/in.csv') => element('reader', 'csvReader', { path });
const writer = element('writer', 'csvWriter', { path: 'mem://b/out.csv' });
const copy = chunk(2, reader(), writer);
const batchlet = (ref: string, values: Record<string, string>) => element('batchlet', ref, values);

/** Makes the storage throw once, at the given call of a kind. */
function failAt(storage: MemoryStorage, moment: string, call: number, error = new Error('disk full')): void {
  let calls = 0;
  storage.at = (now) => now === moment && ++calls === call && Promise.reject(error);
}

describe('an output', () => {
  it.each([
    ['write', 2],
    ['wrote', 3],
    ['write', 4],
    ['wrote', 4],
    ['removed', 1],
  ])('is whole after a restart that follows a failure at %s %i', async (moment, call) => {
    const storage = stored();
    failAt(storage, moment, call);
    const failed = await steps.run(copy);
    expect(failed.error?.code).toBe('FILE_UNWRITABLE');
    expect([undefined, csv]).toContain(storage.texts['out.csv']);
    expect(await steps.restart(failed)).toMatchObject({ batchStatus: 'COMPLETED' });
    expect(storage.texts).toEqual({ 'in.csv': csv, 'out.csv': csv });
  });

  it.each([
    ['wrote', 2],
    ['wrote', 4],
    ['removed', 2],
  ])('is whole when the answer is lost at %s %i', async (moment, call) => {
    const storage = stored();
    failAt(storage, moment, call, new StorageUnavailableError('dropped'));
    await steps.complete(copy);
    expect(storage.texts).toEqual({ 'in.csv': csv, 'out.csv': csv });
  });

  it('is not published from a damaged piece, and leaves nothing once abandoned', async () => {
    const storage = stored();
    failAt(storage, 'write', 3);
    const failed = await steps.run(copy);
    storage.put(Object.keys(storage.texts)[2]!, '7\n8\n');
    const restarted = await steps.restart(failed);
    expect(restarted.error?.code).toBe('OUTPUT_LOST');
    await steps.runtime.operator.abandon(restarted.executionId);
    expect(storage.texts).toEqual({ 'in.csv': csv });
  });

  it('cannot be shared by partitions, even one after another', async () => {
    stored();
    const { error } = await steps.run(`${copy}<partition><plan partitions="2" threads="1"/></partition>`);
    expect(error?.message).toContain('Two partitions write mem://b/out.csv');
  });
});

it.each(['read', 'write'])(
  'a step that is stopped still tries a dropped %s again, and ends STOPPED',
  async (moment) => {
    const storage = stored();
    let dropped: Promise<unknown> | undefined;
    const id = steps.start(copy);
    storage.at = (now) => {
      if (now !== moment || dropped) return undefined;
      dropped = id.then((started) => steps.runtime.operator.stop(started));
      return dropped.then(() => Promise.reject(new StorageUnavailableError('dropped')));
    };
    const stopped = await steps.runtime.operator.waitFor(await id);
    expect(stopped).toMatchObject({ batchStatus: 'STOPPED', error: null });
    await steps.restart(stopped);
    expect(storage.texts).toEqual({ 'in.csv': csv, 'out.csv': csv });
  },
);

describe('archives', () => {
  const files = { 'in/a.csv': 'a', 'in/.hidden': 'h', 'in/søk/b.csv': 'b'.repeat(300_000), 'in/empty': '' };

  it('are packed and unpacked within a storage', async () => {
    const storage = stored(files);
    await steps.complete(batchlet('zipBatchlet', { source: 'mem://b/in', target: 'mem://b/all.zip' }));
    await steps.complete(batchlet('unzipBatchlet', { source: 'mem://b/all.zip', target: 'mem://b/out' }));
    const unpacked = Object.entries(files).map(([key, text]) => [key.replace('in/', 'out/'), text]);
    expect(storage.texts).toEqual({ ...files, ...Object.fromEntries(unpacked), 'all.zip': expect.any(String) });
  });

  it('do not appear when a source fails', async () => {
    const storage = stored(files);
    failAt(storage, 'read', 3);
    const failed = await steps.run(batchlet('zipBatchlet', { source: 'mem://b/in/**', target: 'mem://b/all.zip' }));
    expect(failed.error?.code).toBe('FILE_UNREADABLE');
    expect(storage.texts).toEqual(files);
  });

  it('give no file when a late entry is damaged', async () => {
    const storage = stored(files);
    await steps.complete(batchlet('zipBatchlet', { source: 'mem://b/in/', target: 'mem://b/all.zip' }));
    const pieces = [];
    for await (const piece of storage.read((await storage.stat('mem://b/all.zip'))!, 0, 1e4)) pieces.push(piece);
    const archive = Buffer.concat(pieces);
    archive[archive.lastIndexOf('PK\x01\x02') + 16]! ^= 1;
    storage.put('all.zip', archive);
    const { error } = await steps.run(batchlet('unzipBatchlet', { source: 'mem://b/all.zip', target: 'mem://b/out' }));
    expect(error?.message).toContain('"søk/b.csv": its checksum is wrong');
    expect(Object.keys(storage.texts)).toEqual([...Object.keys(files), 'all.zip']);
  });
});

describe('a parameter', () => {
  it.each([
    ["mem://b/sql/#{jobParameters['p']}.sql", 'ok', 'RAN'],
    ["mem://b/sql/#{jobParameters['p']}.sql", '../in/sent', 'INVALID_PATH'],
    ["#{jobParameters['p']}", 'mem://b/in/sent.sql', 'PATH_NOT_ALLOWED'],
    ["#{jobParameters['p']}/b/in/sent.sql", 'mem:/', 'PATH_NOT_ALLOWED'],
    ["mem://#{jobParameters['p']}/in/sent.sql", 'b', 'PATH_NOT_ALLOWED'],
  ])('in the script %s, as %s, gives %s', async (path, p, outcome) => {
    const sql = "select 'RAN' as exit_status";
    stored({ 'sql/ok.sql': sql, 'in/sent.sql': sql });
    const execution = await steps.run(batchlet('sqlBatchlet', { path }), { p });
    expect(execution.error?.code ?? execution.steps[0]?.exitStatus).toBe(outcome);
  });

  it('reaches only the allowed places', async () => {
    const { run } = await testRuntime({
      storages: { mem: new MemoryStorage({ 'in/a.csv': csv, 'inner/a.csv': csv }) },
      files: { '.env': 'BATCHWRIGHT_ALLOWED_STORAGE=mem://b/in, mem://b/out.csv' },
      jobs: { load: `<step id="load">${chunk(9, reader("#{jobParameters['file']}"), writer)}</step>` },
    });
    expect((await run('load', { file: 'mem://b/inner/a.csv' })).error?.code).toBe('PATH_NOT_ALLOWED');
    expect(await run('load', { file: 'mem://b/in/a.csv' })).toMatchObject({ error: null, batchStatus: 'COMPLETED' });
  });
});

it.each([
  [{ storages: { mem: MemoryStorage as never } }, 'storages.mem lacks the methods stat, read'],
  [{ storages: { 'mem://': new MemoryStorage() } }, 'storages has "mem://"'],
  [{ storages: { mem: new MemoryStorage() }, jobProcesses: 'all' as const }, 'must be in batchwright.config.ts'],
  [{ files: { '.env': 'BATCHWRIGHT_ALLOWED_STORAGE=bucket' } }, 'must be "none", or folders'],
])('refuses a faulty setting: %#', async (options, message) => {
  await expect(testRuntime(options)).rejects.toThrow(message);
});
