import type { Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, dirname, sep } from 'node:path';
import { escapePath, glob, type GlobOptions } from 'tinyglobby';
import { escapePlainParentheses } from './storage/match-glob.js';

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
  const names = await glob(wanted, { ...options, cwd: folder || '.' });
  return { folder: folder || '.', names: names.sort() };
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
