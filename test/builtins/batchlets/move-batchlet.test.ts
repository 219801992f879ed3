import { linkSync, readdirSync, readFileSync, symlinkSync, utimesSync } from 'node:fs';
import { join, relative } from 'node:path';
import { StorageUnavailableError } from 'batchwright/formats';
import { describe, expect, it } from 'vitest';
import { Files } from '../../../src/builtins/files/storage/files.js';
import { tempFolder } from '../../support/folder.js';
import { MemoryStorage } from '../../support/memory-storage.js';
import { element, type Properties, StepRunner } from '../step-runner.js';

const steps = new StepRunner();
const move = (source: string, target: string, more?: Properties) =>
  element('batchlet', 'moveBatchlet', { source, target, ...more });
const stored = (files: Record<string, string>) => (steps.storages.mem = new MemoryStorage(files));

function textsIn(dir: string): Record<string, string> {
  const files = readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  return Object.fromEntries(paths.map((path) => [relative(dir, path), readFileSync(path, 'utf8')]));
}

const files = { 'in/a.csv': 'a', 'in/n/b.csv': '', 'old/c.txt': 'c' };

it.each([
  ['in/a.csv', 'new/x.csv', { 'new/x.csv': 'a', 'in/n/b.csv': '' }],
  ['in/a.csv', 'new/', { 'new/a.csv': 'a', 'in/n/b.csv': '' }],
  ['in/a.csv', 'old', { 'old/a.csv': 'a', 'in/n/b.csv': '' }],
  ['in/**/*.csv', 'new', { 'new/a.csv': 'a', 'new/n/b.csv': '' }],
  ['in/**', 'in/done/', { 'in/done/a.csv': 'a', 'in/done/n/b.csv': '' }],
])('moves %s to %s, and a second run changes nothing', async (source, target, after) => {
  const dir = tempFolder(files);
  const storage = stored(files);
  for (const code of [undefined, 'FILE_NOT_FOUND']) {
    for (const place of [dir, 'mem://b']) {
      expect((await steps.run(move(`${place}/${source}`, `${place}/${target}`))).error?.code).toBe(code);
    }
    expect([textsIn(dir), storage.texts]).toEqual(Array(2).fill({ ...after, 'old/c.txt': 'c' }));
  }
});

it.each(['in/a.csv', 'in/*.csv'])("does not take yesterday's file for %s, also at a restart", async (source) => {
  const dir = tempFolder({ 'work/a.csv': 'yesterday' });
  const first = await steps.run(move(`${dir}/${source}`, `${dir}/work/`));
  expect(first.error?.code).toBe('FILE_NOT_FOUND');
  expect((await steps.restart(first)).error?.code).toBe('FILE_NOT_FOUND');
});

it("does not take yesterday's file for a source that goes just before its move", async () => {
  const storage = Object.assign(stored({ 'in/a': 'new', 'out/a': 'old' }), { move: async () => false });
  const source = (await storage.stat('mem://b/in/a'))!;
  await storage.remove(source);
  const moving = new Files({ access: { storages: { mem: storage } } }).move(source, 'mem://b/out/a');
  await expect(moving).rejects.toMatchObject({ code: 'FILE_CHANGED' });
});

it("does not take yesterday's file for a source that was taken away after a failed attempt", async () => {
  const storage = stored({ 'in/a': 'new', 'out/a': 'old' });
  storage.at = (moment) => moment === 'write' && Promise.reject(new Error('full'));
  const first = await steps.run(move('mem://b/in/a', 'mem://b/out/', { ifExists: 'replace' }));
  await storage.remove((await storage.stat('mem://b/in/a'))!);
  expect((await steps.restart(first)).error?.code).toBe('FILE_NOT_FOUND');
});

it('completes when its job instance runs it again after it has completed', async () => {
  const dir = tempFolder(files);
  const first = await steps.runtime.operator.waitFor(
    await steps.startJob(
      `<step id="move" allow-start-if-complete="true">${move(`${dir}/in/a.csv`, `${dir}/new/`)}<fail on="*"/></step>`,
    ),
  );
  expect((await steps.restart(first)).steps).toMatchObject([{ batchStatus: 'COMPLETED' }]);
});

it('copies with keep, and writes nothing the second time', async () => {
  const dir = tempFolder(files);
  const storage = stored({});
  await steps.complete(move(`${dir}/in/*.csv`, 'mem://b/', { keep: 'true' }));
  storage.at = (moment) => moment === 'write' && Promise.reject(new Error('written again'));
  await steps.complete(move(`${dir}/in/*.csv`, 'mem://b/', { keep: 'true' }));
  expect([textsIn(dir), storage.texts]).toEqual([files, { 'a.csv': 'a' }]);
});

it('does not take a moved name with brackets for a glob', async () => {
  const dir = tempFolder({ 'in/r[1].csv': 'meant', 'in/r1.csv': 'other' });
  await steps.complete(move(`${dir}/in/r[1].csv`, `${dir}/done/`));
  await steps.run(move(`${dir}/in/r[1].csv`, `${dir}/done/`));
  expect(textsIn(dir)).toEqual({ 'done/r[1].csv': 'meant', 'in/r1.csv': 'other' });
});

it.each([
  ['in/gone.csv', 'new/', {}, 'No file matches'],
  ['in/*.xml', 'old/', {}, 'No file matches'],
  ['in/c.txt', 'old/', { keep: 'true' }, 'No file matches'],
  ['in', 'new/', {}, 'is a folder. For the files in it, write'],
  ['in/*.csv', 'all.csv', {}, 'looks like a file'],
  ['in/*.csv', 'in', {}, 'already is'],
])('refuses %s to %s', async (source, target, more, message) => {
  const dir = tempFolder(files);
  expect((await steps.run(move(`${dir}/${source}`, `${dir}/${target}`, more))).error?.message).toContain(message);
  expect(textsIn(dir)).toEqual(files);
});

it('passes with no match when that is allowed', async () => {
  const dir = tempFolder();
  expect((await steps.complete(move(`${dir}/in/*`, `${dir}/new`, { allowEmpty: 'true' }))).warnings).toEqual([]);
});

describe('a target with other bytes', () => {
  const before = { 'in/a.csv': 'a', 'in/b.csv': 'new', 'out/b.csv': 'old', 'out/b.2.csv': 'older' };

  it.each([
    ['fail', 'TARGET_EXISTS', before],
    ['replace', undefined, { 'out/a.csv': 'a', 'out/b.csv': 'new', 'out/b.2.csv': 'older' }],
    ['keepBoth', undefined, { 'out/a.csv': 'a', 'out/b.csv': 'old', 'out/b.2.csv': 'older', 'out/b.3.csv': 'new' }],
  ])('with ifExists=%s', async (ifExists, code, after) => {
    const dir = tempFolder(before);
    expect((await steps.run(move(`${dir}/in/*`, `${dir}/out/`, { ifExists }))).error?.code).toBe(code);
    expect(textsIn(dir)).toEqual(after);
  });
});

describe('never loses a file', () => {
  it('whichever call of the storage fails, for good or for a moment', async () => {
    const step = move('mem://b/in/*', 'mem://b/out/', { ifExists: 'keepBoth' });
    const moments = [
      ['write', 2],
      ['wrote', 2],
      ['remove', 2],
      ['removed', 2],
      ['read', 1],
    ] as const;
    for (const [moment, call] of moments) {
      for (const error of [new Error('broken'), new StorageUnavailableError('dropped')]) {
        const storage = stored({ 'in/a': 'new', 'out/a': 'older' });
        let calls = 0;
        storage.at = (now) => now === moment && ++calls === call && Promise.reject(error);
        const first = await steps.run(step);
        expect(first.batchStatus).toBe(error.message === 'broken' ? 'FAILED' : 'COMPLETED');
        expect([storage.texts['in/a'], storage.texts['out/a.2']]).toContain('new');
        expect((first.error ? await steps.restart(first) : first).batchStatus).toBe('COMPLETED');
        expect(storage.texts).toEqual({ 'out/a': 'older', 'out/a.2': 'new' });
      }
    }
  });

  it('when a new version arrives during the copy', async () => {
    const storage = stored({ a: 'first' });
    storage.at = (moment, path) => moment === 'wrote' && path === 'mem://b/z' && storage.put('a', 'second');
    expect((await steps.run(move('mem://b/a', 'mem://b/z'))).error?.code).toBe('FILE_CHANGED');
    expect(storage.texts).toEqual({ a: 'second', z: 'first' });
  });

  it.each([
    ['a linked folder', (dir: string) => symlinkSync(`${dir}/in`, `${dir}/link`), 'link/a'],
    ['a link to the file', (dir: string) => symlinkSync(`${dir}/in/a`, `${dir}/link`), 'link'],
  ])('when the target is the source, through %s', async (_, link, target) => {
    const dir = tempFolder({ 'in/a': 'only' });
    utimesSync(`${dir}/in/a`, 1e9, 1e9);
    link(dir);
    expect((await steps.run(move(`${dir}/in/a`, `${dir}/${target}`))).error?.message).toContain('are one file');
    expect(readFileSync(`${dir}/in/a`, 'utf8')).toBe('only');
  });

  it('when the target is a second name for its bytes', async () => {
    const dir = tempFolder({ a: 'only' });
    utimesSync(`${dir}/a`, 1e9, 1e9);
    linkSync(`${dir}/a`, `${dir}/b`);
    await steps.complete(move(`${dir}/a`, `${dir}/b`));
    expect(textsIn(dir)).toEqual({ b: 'only' });
  });
});
