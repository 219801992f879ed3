import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { type ArtifactContext, BatchRuntimeError, codeOf, messageOf } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { arrivalReplaced, arrivalVersionOf, type ArrivedFile, arrivedFileOf } from './arrived-file.js';
import { filesBelow, fixedFolderOf, type GlobMatches, matchGlob } from './match-glob.js';
import { asFolder, folderOf, schemeOf, splitPath } from './paths.js';
import { type StorageAccess, storageOf } from './registry.js';
import { Retries, retrying, type RetryOptions } from './retries.js';
import { fileChanged, remedyForMissing, StorageUnavailableError } from './storage-errors.js';
import type { ListOptions, Storage, StoredFile, StoredFolder } from './storage.js';

export interface FilesOptions extends RetryOptions {
  readonly access?: StorageAccess;
  readonly arrived?: ArrivedFile;
  readonly inBackground?: ListOptions['inBackground'];
}

/** Files in any storage. Whatever fails for a passing reason is tried again here, so no storage does that itself. */
export class Files {
  constructor(readonly options: FilesOptions = {}) {}

  storageOf(path: string): Promise<Storage> {
    return storageOf(path, this.options.access);
  }

  /** Undefined when there is no file at the path. */
  stat(path: string): Promise<StoredFile | undefined> {
    return this.#using(path, (storage) => storage.stat(path)).catch((cause) => {
      throw explained(cause, path);
    });
  }

  /** Like `stat`, for a file that must be there. */
  async require(path: string): Promise<StoredFile> {
    const file = await this.stat(path);
    if (file) return this.asArrived(file);
    const looked = schemeOf(path) ? '' : ` (looked for ${resolve(path)})`;
    throw new FileError('FILE_NOT_FOUND', `${path} does not exist${looked}, or is no file. ${remedyForMissing(path)}`);
  }

  /** Whether the job was started by the arrival of the file at this path. */
  hasArrived(path: string): boolean {
    const arrived = this.options.arrived?.path;
    if (arrived === undefined) return false;
    return schemeOf(path) || schemeOf(arrived) ? path === arrived : resolve(path) === resolve(arrived);
  }

  /** Gives a file back, unless it has taken the place of the one whose arrival started the job. */
  asArrived(file: StoredFile): StoredFile {
    if (!this.hasArrived(file.path) || arrivalVersionOf(file) === this.options.arrived?.version) return file;
    throw arrivalReplaced(file.path);
  }

  /** Whether an equal `version` proves that a file at this path has the same bytes. */
  async provesVersions(path: string): Promise<boolean> {
    return (await this.storageOf(path)).provesVersions ?? false;
  }

  /** Exactly the bytes of this version from `start` up to `end`. After a dropped connection it asks for the rest. */
  async *read(file: StoredFile, start = 0, end = file.size): AsyncGenerator<Buffer, void> {
    const storage = await this.storageOf(file.path);
    const retries = new Retries(file.path, this.options);
    // No byte of an empty file is asked for, so nothing else would show that it has been filled since it was listed.
    if (file.size === 0 && (await this.stat(file.path))?.version !== file.version) throw fileChanged(file.path);
    const last = Math.min(end, file.size);
    for (let offset = start; offset < last;) {
      try {
        for await (const piece of storage.read(file, offset, last)) {
          if (offset + piece.length > last) throw fileChanged(file.path, 'while it was being read: it has grown');
          if (piece.length === 0) continue;
          offset += piece.length;
          retries.progressed();
          yield piece;
        }
        if (offset < last) throw new StorageUnavailableError(`the answer ended at byte ${offset} of ${last}`);
      } catch (error) {
        await retries.after(error).catch((cause) => {
          throw explained(cause, file.path);
        });
      }
    }
  }

  /** A range that is small enough to hold. */
  async bytes(file: StoredFile, start = 0, end = file.size): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for await (const piece of this.read(file, start, end)) pieces.push(piece);
    return Buffer.concat(pieces);
  }

  /** What is in a folder, whose path ends in a slash. */
  list(folder: string, options: ListOptions = {}): Promise<(StoredFile | StoredFolder)[]> {
    const { signal, inBackground } = this.options;
    return this.#using(folder, async (storage) => {
      const entries: (StoredFile | StoredFolder)[] = [];
      for await (const entry of storage.list(folder, { signal, inBackground, ...options })) {
        signal?.throwIfAborted();
        entries.push(entry);
      }
      return entries;
    });
  }

  /** The files that a glob matches. It throws FILE_NOT_FOUND if the folder before the first wildcard is missing. */
  async match(pattern: string): Promise<GlobMatches> {
    // A sender chose that name, and a star in it is no wildcard.
    if (this.hasArrived(pattern)) return { folder: folderOf(pattern), files: [await this.require(pattern)] };
    return matchGlob(pattern, this);
  }

  /** Like `match`, but a folder stands for the files below it, and one that is missing holds nothing. */
  async find(pattern: string): Promise<GlobMatches> {
    if (!pattern.includes('*') && (await this.isFolder(pattern))) {
      const folder = asFolder(pattern);
      return { folder, files: (await unlessMissing(filesBelow(folder, '**', this))) ?? [] };
    }
    return (await unlessMissing(this.match(pattern))) ?? { folder: fixedFolderOf(pattern), files: [] };
  }

  /** Where a storage has no folders of its own, as S3 has none, a folder is there when something is in it. */
  async isFolder(path: string): Promise<boolean> {
    const folder = asFolder(path);
    if (schemeOf(path) && splitPath(path).key === '') return true;
    if (path !== folder && (await this.stat(path))) return false;
    const isEmpty = (listed: string): Promise<boolean | undefined> =>
      unlessMissing(
        this.#using(listed, async (storage) => {
          const entries = storage.list(listed, { signal: this.options.signal })[Symbol.asyncIterator]();
          const { done = false } = await entries.next();
          await entries.return?.();
          return done;
        }),
      );
    const empty = await isEmpty(folder);
    // An empty folder exists only in a storage that would have missed one that does not.
    return empty === false || (empty === true && (await isEmpty(`${folder}${randomUUID()}/`)) === undefined);
  }

  /** Removes this version, and refuses another. It is no error if the file has gone. */
  remove(file: StoredFile): Promise<void> {
    return this.#using(file.path, async (storage) => {
      const now = await storage.stat(file.path);
      if (now && now.version !== file.version) throw fileChanged(file.path, 'before it could be removed');
      if (now) await storage.remove(file);
    });
  }

  /** Has the storage move a file by itself, replacing any at the target. False when it cannot. */
  async move(file: StoredFile, target: string): Promise<boolean> {
    if ((await this.storageOf(target)) !== (await this.storageOf(file.path))) return false;
    let wasTried = false;
    return this.#using(file.path, async (storage) => {
      if (!storage.move) return false;
      const now = await storage.stat(file.path);
      // The answer to an earlier try may have been lost.
      if (wasTried && !now && (await storage.stat(target))?.size === file.size) return true;
      if (now?.version !== file.version) throw fileChanged(file.path, 'before it could be moved');
      wasTried = true;
      return storage.move(file, target);
    });
  }

  #using<T>(path: string, work: (storage: Storage) => Promise<T>): Promise<T> {
    return retrying(path, this.options, async () => work(await this.storageOf(path)));
  }
}

/** A storage may throw anything, and a job that skips it as a bad record would lose the rest of the file. */
function explained(cause: unknown, path: string): FileError {
  if (cause instanceof FileError) return cause;
  if (cause instanceof BatchRuntimeError) return new FileError(cause.code, cause.message, { cause });
  return new FileError('FILE_UNREADABLE', `${path} cannot be read: ${messageOf(cause)}`, { cause });
}

async function unlessMissing<T>(listing: Promise<T>): Promise<T | undefined> {
  try {
    return await listing;
  } catch (error) {
    if (codeOf(error) === 'FILE_NOT_FOUND') return undefined;
    throw error;
  }
}

/** The files that a step can reach. */
export function filesOf(context: ArtifactContext): Files {
  const access = context.storageAccess as StorageAccess | undefined;
  // The log and the signal are taken when needed: a stop rolls back the concurrent calls of a step that has its signal.
  return new Files({
    access,
    arrived: arrivedFileOf(context),
    get signal(): AbortSignal {
      return context.signal;
    },
    log: { warn: (message) => context.log.warn(message) },
  });
}
