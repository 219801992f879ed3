import type { Stats } from 'node:fs';
import { lstat, readdir, stat } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { codeOf } from '../../artifacts/index.js';
import { matchFiles } from '../files/match-files.js';

/** A file, folder or link, and its name in an archive. */
export interface ZipSource {
  readonly path: string;
  readonly name: string;
  readonly stats: Stats;
}

/** A file, the contents of a folder, or the matches of a glob, in a fixed order. Undefined when there is none. */
export async function zipSources(source: string): Promise<ZipSource[] | undefined> {
  const stats = await stat(source).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
  });
  if (!stats) return matchesOf(source.replaceAll(sep, '/'));
  const path = resolve(source);
  return stats.isDirectory() ? contentsOf(path, '', []) : [{ path, name: basename(path), stats }];
}

async function contentsOf(folder: string, prefix: string, found: ZipSource[]): Promise<ZipSource[]> {
  for (const child of (await readdir(folder)).sort()) {
    const path = join(folder, child);
    const stats = await lstat(path);
    found.push({ path, name: prefix + child, stats });
    if (stats.isDirectory()) await contentsOf(path, `${prefix}${child}/`, found);
  }
  return found;
}

/** Names are relative to the part of the pattern before its first wildcard. */
async function matchesOf(pattern: string): Promise<ZipSource[] | undefined> {
  const { folder, names } = await matchFiles(pattern, { followSymbolicLinks: false, expandDirectories: false });
  const found: ZipSource[] = [];
  for (const name of names) {
    const path = resolve(folder, name);
    found.push({ path, name, stats: await lstat(path) });
  }
  return found.length > 0 ? found : undefined;
}
