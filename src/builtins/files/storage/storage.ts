import type { ArtifactContext } from '../../../artifacts/index.js';

/** One version of a file. */
export interface StoredFile {
  /** The whole path, with its scheme, as a reader takes it. */
  readonly path: string;
  readonly size: number;
  readonly modified: Date;
  /** Opaque. It differs after the file has been written or replaced, and is the same from `stat` and from `list`. */
  readonly version: string;
  /** Opaque, where a storage has one. Versions with an equal tag have the same bytes, as when a file is put back. */
  readonly contentTag?: string;
  /** Of a local file: its number and birth time, and when it was last written, moved or given another mode. */
  readonly inode?: { readonly id: string; readonly changed: number };
}

/** A folder within a listed one. */
export interface StoredFolder {
  /** The whole path, with a slash at its end. */
  readonly folder: string;
}

/** Hints that make a listing cheaper. A storage may ignore any of them. */
export interface ListOptions {
  /** Only names that start with this are wanted. */
  readonly startsWith?: string;
  /** All that is below is wanted, so the files of a subfolder may be given in place of that folder. */
  readonly deep?: boolean;
  /** No one waits for the listing, so it should leave room for other work. */
  readonly inBackground?: boolean;
  readonly signal?: AbortSignal;
}

/** How much of an output is safely stored, and its CRC-32. */
export interface Written {
  readonly length: number;
  readonly crc: number;
}

/** An output that has no byte yet. */
export const nothing: Written = { length: 0, crc: 0 };

/** What a restart needs to go on with an output. */
export interface OutputCheckpoint extends Written {
  /** The storage's own notes, as JSON. */
  readonly storage?: unknown;
}

/**
 * A file that appears under its name only when it is complete. An attempt that was given up for lost may still be
 * running, and must not be able to damage its successor's bytes. A call that has failed may be made again.
 */
export interface StorageOutput {
  readonly written: Written;
  /** Begins, or goes back to a checkpoint: a restart's, or after a rollback and `close` one of its own. */
  open(committed?: OutputCheckpoint): Promise<void>;
  /** Adds bytes, so that they survive this machine. After a failure `written` is as before. */
  append(bytes: Buffer): Promise<void>;
  /** From now on, a restart may rely on what has been written. */
  checkpoint(): OutputCheckpoint;
  /** Replaces the file in one go, and removes what this attempt and earlier ones have staged. */
  publish(): Promise<void>;
  /** Keeps what is unfinished only if `checkpoint` has been called. It also follows `publish` and a failed `open`. */
  close(): Promise<void>;
}

/**
 * Where the files of one scheme are. Paths are whole, such as `s3://bucket/a b.csv`, and nothing in them is escaped.
 * A storage tries each thing once: it throws a StorageUnavailableError for what may pass, and is then called again.
 * One instance serves a whole process, so it ends its idle connections, and they do not keep the process alive.
 */
export interface Storage {
  /** Whether equal versions prove equal bytes, as ETags do. A size and a time do not. */
  readonly provesVersions?: boolean;
  /** Undefined when there is no file at the path, as when it is a folder's. */
  stat(path: string): Promise<StoredFile | undefined>;
  /**
   * The bytes from `start` up to `end`, where `start < end <= file.size`, in pieces that the caller may keep. It gives
   * bytes of no other version: if the file has changed or gone, it throws a FileError with the code FILE_CHANGED.
   */
  read(file: StoredFile, start: number, end: number): AsyncIterable<Buffer>;
  /**
   * What is in a folder, whose path ends in a slash, in any order. A folder that is missing is a FileError with the code
   * FILE_NOT_FOUND, where there are folders at all.
   */
  list(folder: string, options: ListOptions): AsyncIterable<StoredFile | StoredFolder>;
  /** It is no error if the file has gone. A storage that can should throw FILE_CHANGED for another version. */
  remove(file: StoredFile): Promise<void>;
  /**
   * Moves a file in one go, without its bytes passing through this process. It makes the folders and replaces a file
   * at `target`. False when these two paths do not allow that: the file is then copied and removed.
   */
  move?(file: StoredFile, target: string): Promise<boolean>;
  /** The output that a step or partition writes to a path. Nothing is done until it is opened. */
  output(path: string, context: ArtifactContext): StorageOutput;
}
