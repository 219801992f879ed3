/** What a statement returned. */
export interface QueryResult<Row> {
  rows: Row[];
  rowCount: number | null;
  fields: { name: string; dataTypeID: number }[];
}

/** Changes how a statement's values come back. */
export interface QueryOptions {
  /** Give every value as Postgres's own text, so that no date, microsecond or digit is changed on the way. */
  text?: boolean;
}

/** The bytes of a COPY. Any but an async iterable take one round trip. A piece may not change until the COPY ends. */
export type CopyData = Uint8Array | string | Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string>;

/** Changes when a COPY is sent. */
export interface CopyOptions {
  /**
   * For a writer with `canPipeline` and `explainCommitError`. Where nobody could tell, the runtime may keep the data and
   * send it with the chunk's commit, in one round trip. The call then gives 0, and an error is that of the commit.
   */
  withCommit?: boolean;
}

/**
 * A Postgres connection for an artifact. A step keeps one connection, and its statements run in order. In a chunk they
 * belong to the chunk's transaction; elsewhere each commits by itself.
 */
export interface Db {
  query<Row = Record<string, unknown>>(
    text: string,
    values?: readonly unknown[],
    options?: QueryOptions,
  ): Promise<QueryResult<Row>>;
  /** Runs `COPY … FROM STDIN` and gives the number of rows. */
  copyFrom(text: string, data: CopyData, options?: CopyOptions): Promise<number>;
  /** Runs `COPY … TO STDOUT`. Other statements wait until the iteration ends. */
  copyTo(text: string): AsyncIterable<Uint8Array>;
  /** Runs `work` as all or nothing: under a savepoint inside a transaction, and in a transaction of its own otherwise. */
  transaction<T>(work: (db: Db) => Promise<T>): Promise<T>;
}

/** A `pg` client on which the caller has begun a transaction, for an operation to join. */
export interface CallerTransaction {
  query(text: string, values?: unknown[]): Promise<unknown>;
}
