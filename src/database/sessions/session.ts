import type pg from 'pg';
import { BatchRuntimeError, codeOf } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import { ConnectionLostError } from '../../model/errors/runtime-errors.js';
import { toError } from '../../model/errors/stored-error.js';
import { explainCommitError } from '../connections/connection-errors.js';
import { commitDurably, correctLocally, preambleFor, setStatements } from '../connections/connection-facts.js';
import { FencedConnection, type FencedConnectionOptions } from '../connections/fenced-connection.js';
import { eagerCopy, runCopyScript } from './eager-copy.js';
import { runScript } from './exchange.js';

const noSuchSavepoint = '3B001';

/** A transaction, or a savepoint within one. */
export interface Level {
  sent: boolean;
  /** The name that it was sent with. The transaction itself has none. */
  savepoint?: string;
  /**
   * An artifact's own transaction has the database's default isolation. The runtime's are read committed: they update
   * the step's row, and would otherwise fail whenever they met a stop or another partition.
   */
  readonly owner: 'runtime' | 'artifact';
  /** Set once the connection has broken under this transaction, so that catching the error cannot lead to a commit. */
  lost?: ConnectionLostError;
  /** The error of a held COPY. Its caller was told of none, so no rollback to a savepoint may lead to a commit. */
  refusal?: Error;
}

/** A COPY that is yet to be sent, after the statements that open its transaction. */
interface HeldCopy {
  readonly script: string;
  readonly data: Uint8Array;
}

export interface SessionOptions extends FencedConnectionOptions {
  /** A statement that fails when the work is no longer this process's. It goes before each COMMIT. */
  fence?: string;
  /** Stands in for the fence where that cannot be used: it asks the repository, just before work takes effect. */
  checkOwnership?: () => Promise<unknown>;
}

/**
 * Nested transactions on a step's connection. BEGIN and SAVEPOINT are sent only with the first statement that needs
 * them, so a level in which nothing touches the database costs nothing.
 */
export class Session {
  readonly connection: FencedConnection;
  /** The last COPY statements that the server has run, and so can parse. */
  readonly provenCopies = new Set<string>();
  readonly #levels: Level[] = [];
  /** Savepoints that were released here, and not yet on the server. */
  #releases: string[] = [];
  /**
   * Those that the server is not yet known to have released. A new savepoint takes another name: if it is never made,
   * going back to it must not go back to the earlier one, whose work was to be kept.
   */
  readonly #lingering = new Set<string>();
  /** Set by the engine during a write whose failure nobody could tell from that of its commit. */
  allowsHolding = false;
  #held: HeldCopy | undefined;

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

  /**
   * The fence of an artifact's own transactions. Above read committed it would fail whenever the step's row had changed
   * meanwhile, as by a report of progress.
   */
  get artifactFence(): string | undefined {
    return this.connection.facts?.strictIsolation ? undefined : this.options.fence;
  }

  /** Only a transaction's first statement is held, so that its error can be looked into without the transaction. */
  get canHoldCopy(): boolean {
    const { connection } = this;
    const isFirst = this.depth > 0 && !this.touched && connection.isIdle;
    // A pooler may lose track of data that is sent before it is asked for.
    return this.allowsHolding && isFirst && !connection.behindPooler;
  }

  /** Keeps a COPY for the commit's round trip. Any other statement has it sent first. */
  holdCopy(text: string, data: Uint8Array): void {
    this.#held = { script: [...this.#opening(this.#takeUnsent()), text].join('; '), data };
  }

  holds(level: Level): boolean {
    return this.#levels.includes(level);
  }

  begin(owner: Level['owner'] = 'runtime'): Level {
    const level = { sent: false, owner };
    this.#levels.push(level);
    return level;
  }

  /** Ends the innermost savepoint and keeps its work. */
  release(level: Level): void {
    this.#leave(level);
    if (level.savepoint === undefined) return;
    this.#releases.push(level.savepoint);
    this.#lingering.add(level.savepoint);
  }

  /** Commits the transaction, with `last` in place of the fence and in the same round trip. Gives `last`'s value, as text. */
  async commit(level: Level, last?: string): Promise<string | null> {
    if (!this.connection.isIdle) await this.connection.idle();
    this.#leave(level);
    this.#releases = [];
    this.#lingering.clear();
    const held = this.#takeHeld();
    if (!level.sent && last === undefined) return null;
    try {
      return await this.connection.use((client) => {
        if (level.lost) throw level.lost;
        if (level.refusal) throw level.refusal;
        if (level.sent && !held && !this.connection.inTransaction) throw transactionGone();
        return this.#sendCommit(client, this.#closing(level, last), held);
      });
    } catch (error) {
      await this.#rollBackAll();
      throw error;
    }
  }

  /** Undoes a level and those within it. Does nothing when the level has already ended. */
  async rollback(level: Level): Promise<void> {
    if (this.#levels.indexOf(level) > 0) this.#sendHeld();
    await this.connection.idle();
    const depth = this.#levels.indexOf(level);
    if (depth < 0) return;
    if (depth === 0) this.#takeHeld();
    this.#levels.length = depth;
    if (!level.sent) return;
    this.#releases = [];
    try {
      if (depth === 0) await this.#rollBackAll();
      // A connection that was dropped before it had answered the BEGIN took the savepoint with it.
      else if (this.connection.inTransaction)
        await this.connection.use((client) => client.query(undoing(level.savepoint!)));
      this.#lingering.clear();
    } catch (error) {
      // The transaction was aborted before the savepoint could be made. It stays so, and the caller has the reason.
      if (codeOf(error) !== noSuchSavepoint) throw error;
    }
  }

  /** Runs `work` on the connection. It must send `preamble`, the levels still to be opened, before its own statement. */
  run<T>(work: (client: pg.PoolClient, preamble: readonly string[]) => Promise<T>): Promise<T> {
    this.#sendHeld();
    // Taken now, not when the connection is free: the statement belongs to the levels that are open at its call.
    const transaction = this.#levels[0];
    const expectsTransaction = transaction?.sent;
    const open = this.#takeUnsent();
    const releases = this.#releases;
    this.#releases = [];
    return this.connection
      .use((client) => {
        if (transaction?.lost) throw transaction.lost;
        if (transaction?.refusal) throw transaction.refusal;
        if (expectsTransaction && !this.connection.inTransaction) throw transactionGone();
        return work(client, [...releases.map((name) => `release savepoint ${name}`), ...this.#opening(open)]);
      })
      .then(
        (result) => {
          for (const name of releases) this.#lingering.delete(name);
          return result;
        },
        (error: unknown) => {
          if (transaction && error instanceof ConnectionLostError) transaction.lost = error;
          throw error;
        },
      );
  }

  /** The statements that open a transaction. */
  opening(owner: Level['owner']): string[] {
    const begin = owner === 'runtime' ? 'begin isolation level read committed' : 'begin';
    return this.connection.behindPooler ? [begin, ...this.localSettings] : [begin];
  }

  /** The statements that set a transaction up behind a pooler, where the connection is not the step's own. */
  get localSettings(): string[] {
    return setStatements(this.connection.settings, 'local');
  }

  /** The levels that have not reached the server, which count as sent from now on. */
  #takeUnsent(): Level[] {
    const unsent = this.#levels.filter((level) => !level.sent);
    for (const level of unsent) {
      const depth = this.#levels.indexOf(level);
      level.sent = true;
      if (depth > 0) level.savepoint = this.#freeName(depth);
    }
    return unsent;
  }

  #opening(levels: readonly Level[]): string[] {
    return levels.flatMap(({ savepoint, owner }) => (savepoint ? `savepoint ${savepoint}` : this.opening(owner)));
  }

  /** Names are used again, since each new one would be a statement of its own in pg_stat_statements. */
  #freeName(depth: number): string {
    for (let turn = 0; ; turn++) {
      const name = `s${depth}_${turn}`;
      if (!this.#lingering.has(name)) return name;
    }
  }

  #takeHeld(): HeldCopy | undefined {
    const held = this.#held;
    this.#held = undefined;
    return held;
  }

  #sendHeld(): void {
    const held = this.#takeHeld();
    if (!held) return;
    const transaction = this.#levels[0]!;
    // This hears of an error before the next statement's turn begins.
    this.connection
      .use((client) => eagerCopy(client, held.script, [held.data]))
      .catch((error: unknown) => {
        if (error instanceof ConnectionLostError) transaction.lost = error;
        transaction.refusal = toError(error);
      });
  }

  #closing(level: Level, last: string | undefined): string {
    const facts = this.connection.facts!;
    if (!level.sent) return [...preambleFor(facts), commitDurably, last].join('; ');
    if (level.owner === 'artifact') return `${commitDurably}; ${this.artifactFence ?? 'select'}; commit`;
    return [...correctLocally(facts.corrections), commitDurably, last ?? this.options.fence ?? 'select', 'commit'].join(
      '; ',
    );
  }

  /** An error that this throws proves that nothing was committed, unless it is a ConnectionLostError. */
  async #sendCommit(client: pg.PoolClient, text: string, held: HeldCopy | undefined): Promise<string | null> {
    try {
      if (!held) return await runScript(client, text);
      return (await runCopyScript(client, `${held.script}; ${text}`, [held.data])).value;
    } catch (thrown) {
      const error = explainCommitError(thrown);
      if (error instanceof ConnectionLostError) throw error;
      // A server that ends the session with its error may have got any distance with the commit.
      await client.query('').catch(() => Promise.reject(new ConnectionLostError(thrown as Error)));
      throw error;
    }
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

function undoing(savepoint: string): string {
  return `rollback to savepoint ${savepoint}; release savepoint ${savepoint}`;
}

export function transactionGone(): BatchRuntimeError {
  const message = 'The transaction has ended before its time. Use db.transaction, and leave COMMIT and ROLLBACK to it.';
  return fatal(new BatchRuntimeError('TRANSACTION_ENDED', message));
}
