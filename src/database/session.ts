import type pg from 'pg';
import { BatchRuntimeError } from '../model/errors.js';
import { fatal } from '../model/fatal.js';
import { ConnectionLostError } from '../model/runtime-errors.js';
import { FencedConnection, type FencedConnectionOptions } from './fenced-connection.js';
import { literal } from './sql-text.js';

/** A transaction, or a savepoint within one. */
export interface Level {
  sent: boolean;
  /** Set once the connection has broken under this transaction, so that catching the error cannot lead to a commit. */
  lost?: ConnectionLostError;
}

export interface SessionOptions extends FencedConnectionOptions {
  /** A statement that fails when the work is no longer this process's. It goes before each COMMIT. */
  fence?: string;
  /** Stands in for the fence in a database that has none: it asks the repository, just before work takes effect. */
  checkLease?: () => Promise<unknown>;
}

/**
 * Nested transactions on a step's connection. BEGIN and SAVEPOINT are sent only with the first statement that needs
 * them, so a level in which nothing touches the database costs nothing.
 */
export class Session {
  readonly connection: FencedConnection;
  readonly #levels: Level[] = [];
  /** Savepoints that were released here, and not yet on the server. */
  #releases = '';

  constructor(readonly options: SessionOptions) {
    this.connection = new FencedConnection(options);
  }

  get depth(): number {
    return this.#levels.length;
  }

  /** Whether the current transaction has reached the server. */
  get touched(): boolean {
    return this.#levels[0]?.sent ?? false;
  }

  get lost(): ConnectionLostError | undefined {
    return this.#levels[0]?.lost ?? this.connection.lost;
  }

  holds(level: Level): boolean {
    return this.#levels.includes(level);
  }

  begin(): Level {
    const level = { sent: false };
    this.#levels.push(level);
    return level;
  }

  /** Ends the innermost savepoint and keeps its work. */
  release(level: Level): void {
    this.#leave(level);
    if (level.sent) this.#releases += `release savepoint s${this.#levels.length};`;
  }

  /** Commits the transaction, with `last` in place of the fence and in the same round trip. Gives `last`'s result. */
  async commit(level: Level, last?: string): Promise<pg.QueryResult | undefined> {
    await this.connection.idle();
    this.#leave(level);
    this.#releases = '';
    if (!level.sent && last === undefined) return undefined;
    const text = `${last ?? this.options.fence ?? 'select'}${level.sent ? '; commit' : ''}`;
    try {
      const results = await this.connection.use((client) => {
        if (level.lost) throw level.lost;
        if (level.sent && !this.connection.inTransaction) throw transactionGone();
        return client.query(text);
      });
      return ([results].flat() as pg.QueryResult[]).at(level.sent ? -2 : -1);
    } catch (error) {
      await this.#rollBackAll();
      throw error;
    }
  }

  /** Undoes a level and those within it. Does nothing when the level has already ended. */
  async rollback(level: Level): Promise<void> {
    await this.connection.idle();
    const depth = this.#levels.indexOf(level);
    if (depth < 0) return;
    this.#levels.length = depth;
    if (!level.sent) return;
    this.#releases = '';
    if (depth === 0) return this.#rollBackAll();
    await this.connection.use((client) => client.query(`rollback to savepoint s${depth}; release savepoint s${depth}`));
  }

  /** Runs `work` on the connection. It must send `preamble`, the levels still to be opened, before its own statement. */
  run<T>(work: (client: pg.PoolClient, preamble: string) => Promise<T>): Promise<T> {
    // Taken now, not when the connection is free: the statement belongs to the levels that are open at its call.
    const open = this.#levels.map((level, depth) => ({ level, depth })).filter(({ level }) => !level.sent);
    const releases = this.#releases;
    this.#releases = '';
    for (const { level } of open) level.sent = true;
    const expectsTransaction = this.#levels.length > 0 && open[0]?.depth !== 0;
    const transaction = this.#levels[0];
    return this.connection
      .use((client) => {
        if (transaction?.lost) throw transaction.lost;
        if (expectsTransaction && !this.connection.inTransaction) throw transactionGone();
        return work(client, releases + open.map(({ depth }) => this.opening(depth)).join(''));
      })
      .catch((error: unknown) => {
        if (transaction && error instanceof ConnectionLostError) transaction.lost = error;
        throw error;
      });
  }

  /** The statement that opens the level at this depth. */
  opening(depth: number): string {
    if (depth > 0) return `savepoint s${depth};`;
    return this.connection.behindPooler ? `begin; ${this.naming};` : 'begin;';
  }

  /** The statement that names a transaction behind a pooler, where the connection is not the step's own. */
  get naming(): string {
    return `set local application_name = ${literal(this.options.name)}`;
  }

  #leave(level: Level): void {
    if (this.#levels.at(-1) !== level) {
      throw new BatchRuntimeError(
        'OVERLAPPING_TRANSACTIONS',
        'Two calls of db.transaction overlap. A step has one connection, so await each before the next begins.',
      );
    }
    this.#levels.pop();
  }

  async #rollBackAll(): Promise<void> {
    if (!this.connection.inTransaction) return;
    // A transaction whose connection is gone is rolled back already.
    await this.connection.use((client) => client.query('rollback')).catch(() => this.connection.reset());
  }
}

export function transactionGone(): BatchRuntimeError {
  const message = 'The transaction has ended before its time. Use db.transaction, and leave COMMIT and ROLLBACK to it.';
  return fatal(new BatchRuntimeError('TRANSACTION_ENDED', message));
}
