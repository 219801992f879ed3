import { readdir, realpath, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, dirname, sep } from 'node:path';
import { escapePath, glob, type GlobOptions } from 'tinyglobby';
import { isAbsence } from './storage/local/disk.js';
import { escapePlainParentheses } from './storage/match-glob.js';
import { isGarbled, unsearchable } from './storage/storage-errors.js';

/** What a glob matched. */
export interface Matches {
  /** The folders at the start of the pattern, as written there. */
  readonly folder: string;
  /** The paths from that folder, sorted. */
  readonly names: string[];
}

/** The files that a glob matches. A file or folder that exists is meant as it is written, brackets and all. */
export async function matchFiles(
  written: string,
  options: Pick<GlobOptions, 'followSymbolicLinks' | 'expandDirectories'> = {},
): Promise<Matches> {
  const pattern = written.replaceAll(sep, '/');
  if ((await statIfReachable(pattern))?.isFile()) return { folder: dirname(pattern), names: [basename(pattern)] };
  const folder = await existingFolder(pattern);
  const rest = pattern.slice(folder.length);
  const isFolder = (await statIfReachable(pattern))?.isDirectory();
  const wanted = isFolder ? escapePath(rest) || '.' : escapePlainParentheses(rest);
  const faults: Error[] = [];
  const fs = { readdir: notingFaults(readdir, faults), realpath: notingFaults(realpath, faults) };
  const names = await glob(wanted, { ...options, cwd: folder || '.', fs });
  if (faults[0]) throw faults[0];
  return { folder: folder || '.', names: names.sort() };
}

type Done = (error: NodeJS.ErrnoException | null, result?: unknown) => void;

/** tinyglobby passes over whatever it cannot look into. That is right only for what is not there. */
function notingFaults<Call>(call: Call, faults: Error[]): Call {
  return ((path: string, ...rest: unknown[]): void => {
    const done = rest.pop() as Done;
    const noting: Done = (error, result) => {
      if (error && (!isAbsence(error) || isGarbled(path))) faults.push(unsearchable(path, error));
      done(error, result);
    };
    (call as (...values: unknown[]) => void)(path, ...rest, noting);
  }) as Call;
}

/** The longest start of a pattern that names a folder, with its last slash. A folder called `*` does not count. */
async function existingFolder(pattern: string): Promise<string> {
  const folders = pattern.split('*')[0]!.split('/').slice(0, -1);
  for (; folders.length > 0; folders.pop()) {
    const folder = `${folders.join('/')}/`;
    if ((await statIfReachable(folder))?.isDirectory()) return folder;
  }
  return '';
}

/** A pattern may be no valid path at all, so any failure means only that it is not to be taken literally. */
function statIfReachable(path: string): Promise<Stats | undefined> {
  return stat(path).catch(() => undefined);
}
