import { type BigIntStats, type Dirent, fstatSync } from 'node:fs';
import { lstat, open, readdir, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, resolve, sep } from 'node:path';
import { type ArtifactContext, codeOf, messageOf } from '../../../../artifacts/index.js';
import { FileError } from '../../file-errors.js';
import { fileChanged, isGarbled, unreachableFile } from '../storage-errors.js';
import type { ListOptions, Storage, StorageOutput, StoredFile, StoredFolder } from '../storage.js';
import { ifPresent, isAbsence, makeFolder, syncFolder } from './disk.js';
import { LocalOutput } from './local-output.js';
import { type FileStats, StatThread } from './stat-thread.js';

const pieceBytes = 256 * 1024;
/** How many entries of a folder are asked about at once. On a mount that hangs, each holds one of Node's four threads. */
const statsAtOnce = { usually: 256, inBackground: 2 };
/** A listing in the background that has more entries than this is worth a thread, which is given this many at a time. */
const statsForThread = 1000;

/** This machine's files. A time can be set back, so a version proves nothing here. */
export class LocalStorage implements Storage {
  async stat(path: string): Promise<StoredFile | undefined> {
    const stats = await statOf(path);
    return stats?.isFile() ? fileOf(path, stats) : undefined;
  }

  async *read(file: StoredFile, start: number, end: number): AsyncGenerator<Buffer, void> {
    const handle = await open(file.path, 'r').catch((cause) => {
      throw codeOf(cause) === 'ENOENT' ? fileChanged(file.path) : unreadable(file.path, cause);
    });
    try {
      for (let offset = start; offset < end;) {
        const buffer = Buffer.allocUnsafe(Math.min(pieceBytes, end - offset));
        const { bytesRead } = await handle.read(buffer, 0, buffer.length, offset);
        const version = versionOf(fstatSync(handle.fd, { bigint: true }));
        if (bytesRead === 0 || version !== file.version) throw fileChanged(file.path);
        offset += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    } finally {
      await handle.close();
    }
  }

  async *list(
    folder: string,
    { startsWith = '', inBackground, signal }: ListOptions,
  ): AsyncGenerator<StoredFile | StoredFolder, void> {
    const all = await readdir(folder || '.', { withFileTypes: true }).catch((cause) => {
      if (!isAbsence(cause)) throw unreadable(folder, cause);
      const problem = `The folder ${folder} does not exist (looked for ${resolve(folder)}).`;
      throw new FileError('FILE_NOT_FOUND', `${problem} Check the path.`);
    });
    const wanted = all.filter(({ name }) => name.startsWith(startsWith));
    if (inBackground && wanted.length > statsForThread) return yield* entriesByThread(folder, wanted, signal);
    const step = inBackground ? statsAtOnce.inBackground : statsAtOnce.usually;
    for (let at = 0; at < wanted.length; at += step) {
      const entries = await Promise.all(wanted.slice(at, at + step).map((child) => entryOf(folder, child)));
      yield* entries.filter((entry) => entry !== undefined);
    }
  }

  async remove(file: StoredFile): Promise<void> {
    await rm(file.path, { force: true });
    await syncFolder(dirname(file.path));
  }

  async move(file: StoredFile, target: string): Promise<boolean> {
    // A link may point to nothing from another folder. Renaming one name of a file over another does nothing at all.
    if ((await lstat(file.path)).isSymbolicLink() || (await this.stat(target))?.version === file.version) return false;
    await makeFolder(dirname(target));
    try {
      await rename(file.path, target);
    } catch (error) {
      if (codeOf(error) === 'EXDEV') return false;
      throw error;
    }
    await syncFolder(dirname(target));
    await syncFolder(dirname(file.path));
    return true;
  }

  output(path: string, context: ArtifactContext): StorageOutput {
    return new LocalOutput(path, context);
  }
}

async function* entriesByThread(
  folder: string,
  children: readonly Dirent[],
  signal: AbortSignal | undefined,
): AsyncGenerator<StoredFile | StoredFolder, void> {
  const thread = new StatThread();
  try {
    for (let at = 0; at < children.length; at += statsForThread) {
      const batch = children.slice(at, at + statsForThread);
      const paths = batch.map(({ name }) => folder + name);
      for (const [index, stats] of (await thread.stat(paths, signal)).entries()) {
        const entry = stats ? fileOf(paths[index]!, stats) : await entryOf(folder, batch[index]!);
        if (entry) yield entry;
      }
    }
  } finally {
    thread.close();
  }
}

/** Undefined for what has gone meanwhile, for a pipe or a device, and for a link to a folder above, which has no end. */
async function entryOf(folder: string, child: Dirent): Promise<StoredFile | StoredFolder | undefined> {
  const path = folder + child.name;
  if (child.isDirectory()) return { folder: `${path}/` };
  const stats = await statOf(path);
  if (stats?.isFile()) return fileOf(path, stats);
  // A name that is not UTF-8 finds no file.
  if (!stats && (child.isFile() || child.isSymbolicLink()) && isGarbled(child.name)) return unreachableFile(path);
  if (!stats?.isDirectory()) return undefined;
  const linked = await realpath(path);
  for (let above = resolve(folder); ; above = dirname(above)) {
    if (`${await ifPresent(realpath(above))}${sep}`.startsWith(linked + sep)) return undefined;
    if (above === dirname(above)) return { folder: `${path}/` };
  }
}

function statOf(path: string): Promise<BigIntStats | undefined> {
  return stat(path, { bigint: true }).catch((cause) => {
    if (isAbsence(cause)) return undefined;
    throw unreadable(path, cause);
  });
}

function unreadable(path: string, cause: unknown): FileError {
  return new FileError('FILE_UNREADABLE', `${path} cannot be opened: ${messageOf(cause)}`, { cause });
}

function fileOf(path: string, stats: FileStats): StoredFile {
  const inode = { id: `${stats.ino}:${stats.birthtimeNs}`, changed: Number(stats.ctimeNs / 1000n) / 1000 };
  return {
    path,
    size: Number(stats.size),
    modified: new Date(Number(stats.mtimeNs / 1_000_000n)),
    version: versionOf(stats),
    inode,
  };
}

/** The time of the last change of status is left out, so that a chmod or a rename makes no new version. */
function versionOf({ ino, size, mtimeNs }: FileStats): string {
  return `${ino}:${size}:${mtimeNs}`;
}
