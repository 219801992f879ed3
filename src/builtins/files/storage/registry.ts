import { didYouMean } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { checkPath } from './allowed-paths.js';
import type { CustomStorage } from './custom/custom-storage.js';
import { LocalStorage } from './local/local-storage.js';
import { schemeOf } from './paths.js';
import type { Storage } from './storage.js';

/** What a project says about storage. */
export interface StorageAccess {
  /** Its own storages, by scheme. They come before the built-in ones. */
  readonly storages?: Readonly<Record<string, CustomStorage>>;
  /** The folders to which paths with a scheme are confined. */
  readonly allowed?: readonly string[];
}

/** The storages that ship with batchwright, by scheme. Each is loaded when a path first names it. */
const builtinStorages: Readonly<Record<string, () => Promise<Storage>>> = {
  s3: async () => new (await import('./s3/s3-storage.js')).S3Storage(),
  sftp: async () => new (await import('./sftp/sftp-storage.js')).SftpStorage(),
};

const local = new LocalStorage();
const loaded = new Map<string, Promise<Storage>>();

/** The storage that a path is in. */
export async function storageOf(path: string, { storages = {}, allowed }: StorageAccess = {}): Promise<Storage> {
  const scheme = schemeOf(path);
  if (scheme === undefined) return local;
  const known = [...new Set([...Object.keys(builtinStorages), ...Object.keys(storages)])];
  if (!known.includes(scheme)) throw unknownScheme(scheme, known);
  checkPath(path, allowed);
  if (!Object.hasOwn(storages, scheme)) return builtinStorage(scheme);
  return (await import('./custom/with-output.js')).withOutput(storages[scheme]!);
}

function unknownScheme(scheme: string, known: string[]): FileError {
  const usable = ['a local path', ...known.map((name) => `${name}://`)].join(', ');
  const problem = `No storage has the scheme ${scheme}://.${didYouMean(scheme, known)}`;
  const remedy = `Use one of: ${usable}. A project adds a scheme with the option "storages".`;
  return new FileError('UNKNOWN_STORAGE', `${problem} ${remedy}`);
}

async function builtinStorage(scheme: string): Promise<Storage> {
  const loading = loaded.get(scheme) ?? builtinStorages[scheme]!();
  loaded.set(scheme, loading);
  try {
    return await loading;
  } catch (error) {
    // A missing package may be installed while a worker runs.
    loaded.delete(scheme);
    throw error;
  }
}
