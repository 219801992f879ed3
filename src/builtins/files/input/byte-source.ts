/** What is known of a file at one moment. */
export interface FileVersion {
  readonly size: number;
  readonly modified: bigint;
  /** On a disk it changes with any write, even one that sets the modification time back, and with a rename or a chmod. */
  readonly stamp: number;
}

/** The bytes of an open file, as they are stored. */
export interface ByteSource {
  /** As it was when the file was opened. */
  readonly version: FileVersion;
  /**
   * For a file that is not local: the one version whose bytes are given, and whether that proves them the same at a later
   * time. A local file may change while it is open, and a ChangeWatch decides whether that matters.
   */
  readonly held?: { readonly version: string; readonly isProof: boolean };
  /** The version of the open file, whatever has become of its path. */
  currentVersion(): FileVersion;
  /** The version of whichever file now has the path. Undefined when none can be reached there. */
  versionAtPath(): Promise<FileVersion | undefined>;
  /** The bytes from `start`, at least up to `end`. A piece is valid only until the next is asked for. */
  pieces(start: number, end: number, pieceBytes: number): AsyncIterable<Buffer>;
  close(): Promise<void>;
}
