import { setImmediate as nextMacrotask } from 'node:timers/promises';
import picomatch from 'picomatch';
import { codeOf } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import type { Files } from './files.js';
import { folderOf, isUnfinished, schemeOf, splitPath, withSlashes } from './paths.js';
import { isGarbled, unsearchable } from './storage-errors.js';
import type { StoredFile } from './storage.js';

/** What a glob matched. */
export interface GlobMatches {
  /** The folders before the first wildcard, with their last slash. Each file's path starts with it. */
  readonly folder: string;
  /** Sorted by path. */
  readonly files: StoredFile[];
}

/** Parentheses that hold no choice and follow no operator, as in `report (1).csv`. */
const plainParentheses = /(?<![\\?*+@!])\(([^()|\\]*)\)/g;
const wildcard = /[*?[{\\]|[+@!]?\((?=[^()]*\|)|[+@!]\(/;

/** How many names are matched before other work gets a turn. */
const namesPerTurn = 5000;

/** A glob in which plain parentheses mean themselves. */
export function escapePlainParentheses(glob: string): string {
  return glob.replace(plainParentheses, '\\($1\\)');
}

/** Outside parentheses, picomatch would let a bar cut the whole glob in two. */
function escapePlainBars(glob: string): string {
  let depth = 0;
  return glob.replace(/\\.|[()|]/g, (mark) => {
    if (mark === '(') depth++;
    else if (mark === ')' && depth > 0) depth--;
    return mark === '|' && depth === 0 ? '\\|' : mark;
  });
}

/** Whether a path has anything that a glob gives a meaning to. */
export function hasWildcard(path: string): boolean {
  return wildcard.test(path);
}

/** The folders before the first wildcard, with their last slash. */
export function fixedFolderOf(pattern: string): string {
  return folderOf(fixedStartOf(pattern));
}

function fixedStartOf(pattern: string): string {
  return pattern.slice(0, wildcard.exec(pattern)?.index);
}

/** Lists no more folders than can hold a match. A file that exists is meant as it is written, brackets and all. */
export async function matchGlob(written: string, files: Files): Promise<GlobMatches> {
  const pattern = withSlashes(written);
  if (schemeOf(pattern) && hasWildcard(splitPath(pattern).place)) {
    throw new FileError('INVALID_PATH', `${pattern} has a wildcard in its bucket or connection. Write that name out.`);
  }
  const literal = pattern.includes('*') ? undefined : await files.stat(pattern);
  if (literal) return { folder: folderOf(pattern), files: [literal] };
  const folder = await literalFolderOf(pattern, files);
  return { folder, files: await filesBelow(folder, pattern.slice(folder.length), files) };
}

/** The fixed folders of a pattern, and those after them that exist as they are written, such as `in [2027]/`. */
async function literalFolderOf(pattern: string, files: Files): Promise<string> {
  const fixed = fixedFolderOf(pattern);
  let folder = folderOf(pattern.split('*')[0]!);
  while (folder.length > fixed.length && !(await files.isFolder(folder))) folder = folderOf(folder.slice(0, -1));
  return folder;
}

/** The files that a glob matches below a folder, whose name is meant as it is written. Sorted by path. */
export async function filesBelow(top: string, glob: string, files: Files): Promise<StoredFile[]> {
  if (glob === '') return [];
  const startsWith = fixedStartOf(glob).split('/')[0];
  // Without the flag, `**` would pass over a name that has a line end.
  const matcher = (part: string): ((name: string) => boolean) =>
    picomatch(escapePlainBars(escapePlainParentheses(part)), {
      nonegate: true,
      posix: true,
      windows: false,
      flags: 's',
    });
  const matches = matcher(glob);
  const levels = glob.split('/');
  // From this level on, a folder of any name and depth may hold a match.
  const open = /[{(][^})]*\//.test(glob) ? 0 : levels.findIndex((level) => level.includes('**'));
  const folderMatchers = levels.slice(0, open < 0 ? -1 : open).map((level) => matcher(level || '/'));
  const found: StoredFile[] = [];

  const visit = async (folder: string, depth: number): Promise<void> => {
    const deep = open >= 0 && depth >= open;
    const entries = await files.list(folder, { deep, startsWith: depth === 0 ? startsWith : '' }).catch((error) => {
      if (depth === 0 || codeOf(error) !== 'FILE_NOT_FOUND') throw error;
      // A subfolder may go between the two listings. One that stays out of reach must not stop a timer's other files.
      if (isGarbled(folder) && !files.options.inBackground) throw unsearchable(folder, error);
      return [];
    });
    for (const [index, entry] of entries.entries()) {
      if ((index + 1) % namesPerTurn === 0) await nextMacrotask();
      if ('path' in entry) {
        const name = entry.path.slice(top.length);
        if (matches(name) && !isUnfinished(name)) found.push(entry);
        continue;
      }
      const name = entry.folder.slice(folder.length, -1);
      const mayHoldMatch = deep ? !name.startsWith('.') || /(^|[/{,(|])\./.test(glob) : folderMatchers[depth]?.(name);
      if (mayHoldMatch) await visit(entry.folder, depth + 1);
    }
  };
  await visit(top, 0);
  return found.sort((a, b) => (a.path < b.path ? -1 : 1));
}
