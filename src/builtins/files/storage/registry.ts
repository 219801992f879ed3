import { didYouMean } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { LocalStorage } from './local/local-storage.js';
import { schemeOf } from './paths.js';
import type { Storage } from './storage.js';

/** Gives the storage that a project has for a scheme of its own, if it has one. */
export type FindStorage = (scheme: string) => Promise<Storage | undefined>;

/** The storages that ship with batchwright, by scheme. Each is loaded when a path first names it. */
const builtinStorages: Readonly<Record<string, () => Promise<Storage>>> = {};

const local = new LocalStorage();
const loaded = new Map<string, Promise<Storage>>();

/** The storage that a path is in. */
export async function storageOf(path: string, findOwn?: FindStorage): Promise<Storage> {
  const scheme = schemeOf(path);
  if (scheme === undefined) return local;
  const storage = (await findOwn?.(scheme)) ?? (await builtinStorage(scheme));
  if (storage) return storage;
  const known = Object.keys(builtinStorages);
  const usable = ['a local path', ...known.map((name) => `${name}://`)].join(', ');
  const problem = `No storage has the scheme ${scheme}://.${didYouMean(scheme, known)}`;
  throw new FileError('UNKNOWN_STORAGE', `${problem} Use one of: ${usable}.`);
}

async function builtinStorage(scheme: string): Promise<Storage | undefined> {
  if (!Object.hasOwn(builtinStorages, scheme)) return undefined;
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
