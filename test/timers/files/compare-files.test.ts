import { expect, test } from 'vitest';
import { absencesOf, compareFiles, knownAs } from '../../../src/timers/files/compare-files.js';
import type { ListedFile } from '../../../src/timers/files/file-source.js';

/** As SFTP lists it: with only a size and a time. */
const remote = (path: string): ListedFile => ({ path, modified: 1, version: '1:1', identity: null, changeTime: null });

/** Which of `files` arrive when they are listed again, after a listing that had only `left`. */
async function arriveAgain(files: ListedFile[], left: ListedFile[], inUse: string[]) {
  const known = new Map(files.map((file) => [file.path, knownAs(file, null)]));
  for (const file of absencesOf(await compareFiles(left, known, 0), new Set(inUse), 0)) known.set(file.path, file);
  return (await compareFiles(files, known, 1)).fresh.map(({ path }) => path);
}

test.each([
  ['its folder kept another file', ['in/a', 'in/b'], ['in/b'], [], ['in/a']],
  ['its run moved it', ['in/a'], [], ['in/a'], ['in/a']],
  ['its folder was empty', ['in/a', 'in/b'], [], [], []],
  ['its folder was empty during a run', ['in/a', 'in/b'], [], ['in/a'], []],
  ['its folder had only a new file', ['in/a'], ['in/new'], [], []],
  ['only another folder kept its files', ['in/x/a', 'in/y/b'], ['in/y/b'], [], []],
])('a remote file comes back with its size and time, after %s', async (_, files, left, inUse, arrivals) => {
  expect(await arriveAgain(files.map(remote), left.map(remote), inUse)).toEqual(arrivals);
});

test('a remount that numbers local files anew makes none arrive', async () => {
  const file = { ...remote('in/a'), identity: '1', changeTime: 5 };
  const known = new Map([[file.path, { ...knownAs(file, null), forgetTime: 9 }]]);
  const remounted = { ...file, identity: '2' };
  expect(await compareFiles([remounted], known, 0)).toMatchObject({ fresh: [], touched: [{ identity: '2' }] });
});

test('a file that stays away is forgotten', async () => {
  const known = new Map([['in/a', { ...knownAs(remote('in/a'), null), forgetTime: 9 }]]);
  expect((await compareFiles([], known, 8)).forgotten).toEqual([]);
  expect((await compareFiles([], known, 9)).forgotten).toEqual(['in/a']);
});

test.each([
  ['all of many files', 10, 10, 0],
  ['all of a few files', 9, 9, 9],
  ['all but one of many files', 11, 10, 10],
])('copies with the same size and time replace %s', async (_, count, copied, arrivals) => {
  const files = Array.from({ length: count }, (_, n) => ({ ...remote(`in/${n}`), identity: 'old', changeTime: 5 }));
  const known = new Map(files.map((file) => [file.path, knownAs(file, null)]));
  const listed = files.map((file, n) => (n < copied ? { ...file, identity: 'new', changeTime: 6 } : file));
  const { fresh, touched } = await compareFiles([...listed, remote('in/new')], known, 0);
  expect([fresh.length, touched.length]).toEqual([arrivals + 1, copied - arrivals]);
});
