import { createReadStream, type Stats } from 'node:fs';
import { lstat, readdir, stat } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { Readable } from 'node:stream';
import { codeOf } from '../../artifacts/index.js';
import { matchFiles } from '../files/match-files.js';
import type { Files } from '../files/storage/files.js';
import { asFolder, isUnfinished, schemeOf } from '../files/storage/paths.js';
import type { StoredFile } from '../files/storage/storage.js';

/** A file, folder or link, and its name in an archive. */
export interface ZipSource {
  readonly path: string;
  readonly name: string;
  readonly kind: 'file' | 'folder' | 'other';
  readonly size: number;
  readonly mtime: Date;
  readonly mode: number;
  open(): Readable;
}

/** A file, the contents of a folder, or the matches of a glob, in a fixed order. Undefined when there is none. */
export async function zipSources(source: string, files: Files): Promise<ZipSource[] | undefined> {
  if (schemeOf(source)) return inStorage(source, files);
  if (files.hasArrived(source)) {
    const file = await files.require(source);
    const open = (): Readable => Readable.from(files.read(file), { objectMode: false });
    return [{ ...onDisk(resolve(source), basename(source), await stat(source)), open }];
  }
  const stats = await stat(source).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
  });
  if (!stats) return matchesOf(source.replaceAll(sep, '/'));
  const path = resolve(source);
  return stats.isDirectory() ? contentsOf(path, '', []) : [onDisk(path, basename(path), stats)];
}

function onDisk(path: string, name: string, stats: Stats): ZipSource {
  const kind = stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other';
  const { size, mtime, mode } = stats;
  return { path, name, kind, size, mtime, mode, open: () => createReadStream(path) };
}

async function inStorage(source: string, files: Files): Promise<ZipSource[] | undefined> {
  const isFolder = !source.includes('*') && (await files.isFolder(source));
  const { folder, files: found } = isFolder
    ? { folder: asFolder(source), files: await allBelow(asFolder(source), files) }
    : await files.find(source);
  if (found.length === 0 && !isFolder) return undefined;
  return found
    .filter(({ path }) => !isUnfinished(path.slice(folder.length)))
    .sort((a, b) => (a.path < b.path ? -1 : 1))
    .map((file) => ({
      path: file.path,
      name: file.path.slice(folder.length),
      kind: 'file',
      size: file.size,
      mtime: file.modified,
      mode: 0o100644,
      open: () => Readable.from(files.read(file), { objectMode: false }),
    }));
}

/** Unlike a glob, this takes hidden files too. */
async function allBelow(folder: string, files: Files, found: StoredFile[] = []): Promise<StoredFile[]> {
  for (const entry of await files.list(folder, { deep: true })) {
    if ('path' in entry) found.push(entry);
    else await allBelow(entry.folder, files, found);
  }
  return found;
}

async function contentsOf(folder: string, prefix: string, found: ZipSource[]): Promise<ZipSource[]> {
  for (const child of (await readdir(folder)).sort()) {
    const path = join(folder, child);
    const stats = await lstat(path);
    found.push(onDisk(path, prefix + child, stats));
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
    found.push(onDisk(path, name, await lstat(path)));
  }
  return found.length > 0 ? found : undefined;
}
