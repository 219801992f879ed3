import { readdirSync, realpathSync, statSync, type Stats } from 'node:fs';
import { isAbsolute, join, relative, sep } from 'node:path';
import { codeOf } from '../../model/errors/errors.js';

/** How long a listing of the jobs folder is trusted, in milliseconds, as long as it has what is asked for. */
export const listingLifetime = 1000;

const unreachable = new Set(['ENOENT', 'ENOTDIR', 'ELOOP', 'EACCES', 'EPERM', 'ENAMETOOLONG', 'ERR_INVALID_ARG_VALUE']);

/** A value that changes whenever the file does. Undefined when there is no such file. */
export function stampOf(file: string): string | undefined {
  const stats = statsOf(file);
  return stats?.isFile() ? `${stats.mtimeMs}:${stats.ctimeMs}:${stats.size}:${stats.ino}` : undefined;
}

export function isFile(path: string): boolean {
  return statsOf(path)?.isFile() ?? false;
}

export function isFolder(path: string): boolean {
  return statsOf(path)?.isDirectory() ?? false;
}

/** The files below a folder whose names match, sorted. It follows links, and skips node_modules and dot-names. */
export function filesUnder(root: string, matching: RegExp): string[] {
  const files: string[] = [];
  const visited = new Set<string>();
  const folders = [root];
  for (const folder of folders) {
    const real = ifReachable(() => realpathSync.native(folder));
    if (real === undefined || visited.has(real)) continue;
    visited.add(real);
    for (const entry of ifReachable(() => readdirSync(folder, { withFileTypes: true })) ?? []) {
      if (entry.name.startsWith('.') || entry.name === 'node_modules') continue;
      const target = entry.isSymbolicLink() ? statsOf(join(folder, entry.name)) : entry;
      if (target?.isDirectory()) folders.push(join(folder, entry.name));
      else if (target?.isFile() && matching.test(entry.name)) files.push(join(folder, entry.name));
    }
  }
  return files.sort();
}

/** A path as messages show it: relative to the project when it is inside. */
export function displayPath(file: string, projectDir: string): string {
  const inside = relative(projectDir, file);
  const outside = inside === '' || inside.split(sep)[0] === '..' || isAbsolute(inside);
  return outside ? file : inside.replaceAll(sep, '/');
}

function statsOf(path: string): Stats | undefined {
  return ifReachable(() => statSync(path, { throwIfNoEntry: false }));
}

// A dangling link, a file deleted meanwhile or another user's folder must not hide the rest of the project.
function ifReachable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (unreachable.has(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}
