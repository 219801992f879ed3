import { resolve } from 'node:path';
import { type ArtifactContext, codeOf } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { fixedFolderOf, type GlobMatches, hasWildcard, matchGlob } from './match-glob.js';
import { schemeOf, splitPath } from './paths.js';
import { type FindStorage, storageOf } from './registry.js';
import { Retries, retrying, type RetryOptions } from './retries.js';
import { fileChanged, StorageUnavailableError } from './storage-errors.js';
import type { ListOptions, Storage, StoredFile, StoredFolder } from './storage.js';

export interface FilesOptions extends RetryOptions {
  readonly findStorage?: FindStorage;
  readonly inBackground?: ListOptions['inBackground'];
}

/** Files in any storage. Whatever fails for a passing reason is tried again here, so no storage does that itself. */
export class Files {
  constructor(readonly options: FilesOptions = {}) {}

  storageOf(path: string): Promise<Storage> {
    return storageOf(path, this.options.findStorage);
  }

  /** Undefined when there is no file at the path. */
  stat(path: string): Promise<StoredFile | undefined> {
    return this.#using(path, (storage) => storage.stat(path));
  }

  /** Like `stat`, for a file that must be there. */
  async require(path: string): Promise<StoredFile> {
    const file = await this.stat(path);
    if (file) return file;
    const looked = schemeOf(path) ? '' : ` (looked for ${resolve(path)})`;
    throw new FileError('FILE_NOT_FOUND', `${path} does not exist${looked}, or is no file. Check the path.`);
  }

  /** Whether an equal `version` proves that a file at this path has the same bytes. */
  async provesVersions(path: string): Promise<boolean> {
    return (await this.storageOf(path)).provesVersions ?? false;
  }

  /** Exactly the bytes of this version from `start` up to `end`. After a dropped connection it asks for the rest. */
  async *read(file: StoredFile, start = 0, end = file.size): AsyncGenerator<Buffer, void> {
    const storage = await this.storageOf(file.path);
    const retries = new Retries(file.path, this.options);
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
        await retries.after(error);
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
  match(pattern: string): Promise<GlobMatches> {
    return matchGlob(pattern, this);
  }

  /** Like `match`, but a folder stands for all that is below it, and one that is missing holds nothing. */
  async find(pattern: string): Promise<GlobMatches> {
    const orNone = (glob: string): Promise<GlobMatches> =>
      this.match(glob).catch((error) => {
        if (codeOf(error) !== 'FILE_NOT_FOUND') throw error;
        return { folder: fixedFolderOf(glob), files: [] };
      });
    const isTop = schemeOf(pattern) !== undefined && splitPath(pattern).key === '';
    const matches = isTop ? undefined : await orNone(pattern);
    if (matches && (matches.files.length > 0 || hasWildcard(pattern))) return matches;
    return orNone(`${pattern.replace(/\/$/, '')}/**`);
  }

  remove(file: StoredFile): Promise<void> {
    return this.#using(file.path, (storage) => storage.remove(file));
  }

  #using<T>(path: string, work: (storage: Storage) => Promise<T>): Promise<T> {
    return retrying(path, this.options, async () => work(await this.storageOf(path)));
  }
}

/** The files that a step can reach. */
export function filesOf(context: ArtifactContext): Files {
  // The log is made when it is first asked for.
  return new Files({ signal: context.signal, log: { warn: (message) => context.log.warn(message) } });
}
