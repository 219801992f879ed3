/** A file as one look found it. Its times are the store's, in milliseconds. */
export interface ListedFile {
  readonly path: string;
  readonly modified: number;
  /** Differs once it has been written. It is the same after a remount, and after a change of owner or mode. */
  readonly version: string;
  /** Where a store has them: what tells it from a copy, and when it was last written, moved or given another mode. */
  readonly identity: string | null;
  readonly changeTime: number | null;
}

/** How timers see the files of any store. */
export interface FileSource {
  /** The files that match a glob, without hidden ones, sorted by path. It rejects rather than give a part of them. */
  match(pattern: string, signal: AbortSignal): Promise<ListedFile[]>;
  /** Those of these files in one folder that exist, hidden or not. */
  find(folder: string, paths: readonly string[], signal: AbortSignal): Promise<ListedFile[]>;
}

/** Differs after anything has been done to a file. */
export function stateOf({ version, identity, changeTime }: ListedFile): string {
  return `${version} ${identity} ${changeTime}`;
}

export function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf('/') + 1);
}

export function isLocal(pattern: string): boolean {
  return !/^[a-z][a-z\d+.-]+:\/\//i.test(pattern);
}
