import type { Storage } from '../storage.js';
import type { CustomStorage } from './custom-storage.js';
import { PiecesOutput } from './pieces-output.js';

const completed = new WeakMap<CustomStorage, Storage>();

/** A project's storage with resumable outputs. It is always the same object, by which a move knows one storage. */
export function withOutput(custom: CustomStorage): Storage {
  const storage: Storage = completed.get(custom) ?? {
    provesVersions: custom.provesVersions,
    stat: custom.stat.bind(custom),
    read: custom.read.bind(custom),
    list: custom.list.bind(custom),
    remove: custom.remove.bind(custom),
    move: custom.move?.bind(custom),
    output: (path, context) => new PiecesOutput(custom, path, context),
  };
  completed.set(custom, storage);
  return storage;
}
