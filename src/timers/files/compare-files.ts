import { setImmediate as nextMacrotask } from 'node:timers/promises';
import type { KnownFile } from '../../repository/timers/known-files.js';
import { DAY } from '../../schedule/wall-time.js';
import { folderOf, type ListedFile } from './file-source.js';

/** How long an absent file is remembered. `long` outlasts a share that someone forgot to mount. */
const MEMORY = { brief: DAY, long: 30 * DAY };
const FILES_PER_TURN = 5000;
/** Fewer files than this may well be sent again at once, each with the size and time that it had. */
const COPIES_ON_NEW_DISK = 10;

/** How a listing differs from the files that are accounted for. */
export interface Differences {
  /** New names, and new versions of known ones. */
  fresh: ListedFile[];
  /** Known files that are back as they were, or have another mode or owner. */
  touched: KnownFile[];
  /** Known files that were there at the last look, and now are not. */
  vanished: KnownFile[];
  /** The paths that have been absent for long enough. */
  forgotten: string[];
  /** Those in which a known file is still there. It is filled only when one has vanished. */
  livingFolders: Set<string>;
  /** The folder has been copied to another disk. Its files count as touched. */
  wereCopied: boolean;
}

/** It gives way to other work as it goes, since a folder may hold very many files. */
export async function compareFiles(
  listed: readonly ListedFile[],
  known: ReadonlyMap<string, KnownFile>,
  now: number,
): Promise<Differences> {
  const found: Differences = {
    fresh: [],
    touched: [],
    vanished: [],
    forgotten: [],
    livingFolders: new Set(),
    wereCopied: false,
  };
  const present = new Set<KnownFile>();
  let originals = 0;
  await inTurns(listed, (file) => {
    const before = known.get(file.path);
    if (before) present.add(before);
    if (!before || isNewVersion(file, before)) {
      found.fresh.push(file);
      return;
    }
    originals++;
    if (before.forgetTime !== null || before.changeTime !== file.changeTime || before.identity !== file.identity) {
      found.touched.push(knownAs(file, before.marker));
    }
  });
  if (originals === 0) takeCopiesForOriginals(found, known);
  if (present.size === known.size) return found;
  await inTurns(known.values(), (file) => {
    if (present.has(file)) return;
    if (file.forgetTime === null) found.vanished.push(file);
    else if (file.forgetTime <= now) found.forgotten.push(file.path);
  });
  if (found.vanished.length > 0) await inTurns(present, ({ path }) => found.livingFolders.add(folderOf(path)));
  return found;
}

/** For a listing in which no known file is the one that it was. */
function takeCopiesForOriginals(found: Differences, known: ReadonlyMap<string, KnownFile>): void {
  const isCopy = ({ path, version }: ListedFile): boolean => {
    const before = known.get(path);
    return before?.version === version && before.forgetTime === null;
  };
  const copies = found.fresh.filter(isCopy);
  if (copies.length < COPIES_ON_NEW_DISK) return;
  found.wereCopied = true;
  found.fresh = found.fresh.filter((file) => !isCopy(file));
  found.touched = copies.map((file) => knownAs(file, known.get(file.path)?.marker ?? null));
}

export function knownAs({ path, version, identity, changeTime }: ListedFile, marker: string | null): KnownFile {
  return { path, version, identity, changeTime, marker, forgetTime: null };
}

/**
 * A file with the size and time that it had is new if it is another copy, or has been moved out and in again. Both
 * alter its change time. A remount does not, though it may give it another identity; a chmod alters only that time.
 */
function isNewVersion(file: ListedFile, before: KnownFile): boolean {
  if (file.version !== before.version) return true;
  return file.changeTime !== before.changeTime && (file.identity !== before.identity || before.forgetTime !== null);
}

/**
 * What to remember of the files that have vanished. A folder that has lost every known file may only be unmounted,
 * unless each of them was `inUse` by a run, which may well have moved it. Any other file has really gone.
 */
export function absencesOf(
  { vanished, livingFolders }: Pick<Differences, 'vanished' | 'livingFolders'>,
  inUse: ReadonlySet<string>,
  now: number,
): KnownFile[] {
  const unexplained = new Set(vanished.filter(({ path }) => !inUse.has(path)).map(({ path }) => folderOf(path)));
  return vanished.map((file) => {
    const folder = folderOf(file.path);
    if (unexplained.has(folder) && !livingFolders.has(folder)) return { ...file, forgetTime: now + MEMORY.long };
    // A change time will tell for certain whether it was away. A marker that was left behind must stay used.
    const version = file.changeTime === null ? null : file.version;
    return { ...file, version, forgetTime: now + (file.marker === null ? MEMORY.brief : MEMORY.long) };
  });
}

async function inTurns<Item>(items: Iterable<Item>, visit: (item: Item) => unknown): Promise<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % FILES_PER_TURN === 0) await nextMacrotask();
  }
}
