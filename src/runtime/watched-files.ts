import { stat } from 'node:fs/promises';
import { arrivalVersionOf } from '../builtins/files/storage/arrived-file.js';
import type { Files } from '../builtins/files/storage/files.js';
import type { StorageAccess } from '../builtins/files/storage/registry.js';
import type { StoredFile } from '../builtins/files/storage/storage.js';
import { type FileSource, isLocal, type ListedFile } from '../timers/files/file-source.js';

/** For more files of one folder than this, a listing is the cheaper way to find them. */
const mostStats = 20;

/** The storages, as timers see them. They are loaded when a timer first looks for files. */
export function watchedFiles(access: StorageAccess): FileSource {
  const stuck = new Map<string, Promise<unknown>>();

  /** A call to a mount that hangs cannot be ended, and holds one of Node's few threads. So none is made beside it. */
  async function ask<Answer>(
    path: string,
    signal: AbortSignal,
    call: (files: Files) => Promise<Answer>,
  ): Promise<Answer> {
    const { Files } = await import('../builtins/files/storage/files.js');
    await stuck.get(path);
    signal.throwIfAborted();
    // The next look is the retry, but for one at once, which replaces a connection that the server has closed.
    const answer = call(new Files({ access, signal, pausesMs: [0], inBackground: true }));
    const giveUp = (): void => {
      const forget = (): boolean => stuck.delete(path);
      stuck.set(path, answer.then(forget, forget));
    };
    if (isLocal(path)) signal.addEventListener('abort', giveUp);
    return answer.finally(() => signal.removeEventListener('abort', giveUp));
  }

  return {
    match: (pattern, signal) => ask(pattern, signal, (files) => match(files, pattern)),
    find: (folder, paths, signal) => ask(folder, signal, (files) => find(files, folder, paths)),
  };
}

async function match(files: Files, pattern: string): Promise<ListedFile[]> {
  const matches = (await files.match(pattern)).files;
  // A folder's name matches no file, and the timer would wait for ever.
  if (matches.length === 0 && isLocal(pattern) && (await stat(pattern).catch(() => undefined))?.isDirectory()) {
    throw new Error(`It is a folder. For the files in it, write ${pattern}/*.`);
  }
  return matches.map(listed);
}

async function find(files: Files, folder: string, paths: readonly string[]): Promise<ListedFile[]> {
  if (paths.length > mostStats) {
    const wanted = new Set(paths);
    return (await files.list(folder)).flatMap((entry) =>
      'path' in entry && wanted.has(entry.path) ? listed(entry) : [],
    );
  }
  const found: ListedFile[] = [];
  for (const path of paths) {
    const file = await files.stat(path);
    if (file) found.push(listed(file));
  }
  return found;
}

function listed(file: StoredFile): ListedFile {
  const { path, modified, inode } = file;
  return {
    path,
    modified: modified.getTime(),
    version: arrivalVersionOf(file),
    identity: inode?.id ?? null,
    changeTime: inode?.changed ?? null,
  };
}
