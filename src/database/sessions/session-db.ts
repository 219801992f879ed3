import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import type { CopyData, CopyOptions, Db, QueryOptions, QueryResult } from '../../model/sql/db.js';
import { BatchRuntimeError, codeOf } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import { sqlStates } from '../../model/sql/sql-states.js';
import { isServerError } from '../connections/connection-errors.js';
import { commitDurably } from '../connections/connection-facts.js';
import { eagerCopy } from './eager-copy.js';
import { runScript } from './exchange.js';
import { queryAfter } from './query-after.js';
import { flushLog } from '../flush-log.js';
import { textTypes } from '../row-types.js';
import { holdingUp } from '../connections/silence-watch.js';
import { type Level, type Session, transactionGone } from './session.js';

const endsOrBeginsTransaction =
  /^\s*(begin|start\s+transaction|commit|end|abort|rollback(?!\s+((work|transaction)\s+)?to\b))\b/i;
const commits = /^\s*(commit|end)\b/i;
const mayRunInTransaction = /^\s*(select|insert|update|delete|merge|with|copy|truncate)\b/i;
/** SQLSTATEs of a statement that cannot run in a transaction, such as VACUUM or a procedure that commits. */
const refusesTransaction = /^(25001|2D000)$/;
const mostProvenCopies = 100;

/** `script` is the statement's text with changes of the search path put in, when it needs any. */
type Statement<T> = (client: pg.PoolClient, preamble: readonly string[], script?: string) => Promise<T>;

/** The `Db` that artifacts get. One with a `level` is the argument of `transaction`, and ends with it. */
export class SessionDb implements Db {
  readonly #session: Session;
  readonly #level: Level | undefined;

  constructor(session: Session, level?: Level) {
    this.#session = session;
    this.#level = level;
  }

  async query<Row>(text: string, values?: readonly unknown[], options?: QueryOptions): Promise<QueryResult<Row>> {
    if (typeof text !== 'string') {
      throw new BatchRuntimeError('INVALID_QUERY', 'db.query takes SQL text. For COPY, use db.copyFrom or db.copyTo.');
    }
    if (this.#session.depth > 0 && endsOrBeginsTransaction.test(text)) {
      const message = 'This db is already in a transaction, which the runtime commits. Use db.transaction to nest one.';
      throw fatal(new BatchRuntimeError('TRANSACTION_CONTROL', message));
    }
    const types = options?.text ? textTypes : undefined;
    const results = await this.#statement(
      text,
      (client, preamble, script = text) => {
        const statement = { text: script, values: values as unknown[], types };
        // Without values it would be one script with the preamble, none of which runs if it has a syntax error.
        if (preamble.length === 0 || (Array.isArray(values) && values.length > 0))
          return queryAfter(client, preamble, statement);
        return send(client, preamble).then(() => client.query(statement));
      },
      values,
    );
    // Postgres answers the COMMIT of an aborted transaction with ROLLBACK, and raises no error.
    if (commits.test(text) && [results].flat()[0]!.command === 'ROLLBACK') throw transactionAborted();
    return (Array.isArray(results) ? results.at(-1) : results) as QueryResult<Row>;
  }

  async copyFrom(text: string, data: CopyData, options?: CopyOptions): Promise<number> {
    const pieces = typeof data === 'string' || data instanceof Uint8Array ? [data] : data;
    if (typeof text !== 'string' || !isIterable(pieces)) {
      const message = 'db.copyFrom takes SQL text, and then text, bytes, or an iterable or a stream of them.';
      throw new BatchRuntimeError('INVALID_QUERY', message);
    }
    if (options?.withCommit && Symbol.iterator in pieces && this.#canHold(text)) {
      const bytes = Array.from(pieces, (piece) => (typeof piece === 'string' ? Buffer.from(piece) : piece));
      this.#session.holdCopy(text, Buffer.concat(bytes));
      return 0;
    }
    return await this.#statement(text, async (client, preamble, script = text) => {
      // A pooler may lose track of data that is sent before it is asked for.
      if (Symbol.iterator in pieces && !this.#session.connection.behindPooler) {
        return this.#copyEagerly(client, preamble, script, pieces);
      }
      await send(client, preamble);
      const { from } = (await import('pg-copy-streams')).default;
      const copy = client.query(from(script));
      await pipeline(Readable.from(producedHere(client, pieces)), copy);
      return copy.rowCount;
    });
  }

  async *copyTo(text: string): AsyncIterable<Uint8Array> {
    const output = new PassThrough();
    const copying = this.#statement(text, async (client, preamble, script = text) => {
      await send(client, preamble);
      const { to } = (await import('pg-copy-streams')).default;
      // The server cannot be told to stop, so the rest is read and dropped when the caller leaves early.
      for await (const data of client.query(to(script))) {
        if (!output.destroyed && !output.write(data)) await holdingUp(client, hasRoom(output));
      }
    }).finally(() => output.end());
    copying.catch(() => 'awaited below');
    try {
      yield* output;
    } finally {
      await copying;
    }
  }

  async transaction<T>(work: (db: Db) => Promise<T>): Promise<T> {
    const session = this.#session;
    const isOutermost = session.depth === 0;
    const level = session.begin('artifact');
    try {
      const result = await work(new SessionDb(session, level));
      if (isOutermost && level.sent) await this.#checkOwnership();
      if (isOutermost) await session.commit(level);
      else session.release(level);
      return result;
    } catch (error) {
      await session.rollback(level);
      throw explainAborted(error);
    }
  }

  /** None of a script runs if it has a syntax error, so the preamble joins only a statement that has run before. */
  async #copyEagerly(
    client: pg.PoolClient,
    preamble: readonly string[],
    text: string,
    pieces: Iterable<Uint8Array | string>,
  ): Promise<number> {
    const { provenCopies } = this.#session;
    if (provenCopies.has(text)) return eagerCopy(client, [...preamble, text].join('; '), pieces);
    await send(client, preamble);
    const count = await eagerCopy(client, text, pieces);
    if (provenCopies.size === mostProvenCopies) provenCopies.clear();
    provenCopies.add(text);
    return count;
  }

  get #hasLostItsTransaction(): boolean {
    return this.#level !== undefined && !this.#session.holds(this.#level);
  }

  /** A comment or a second statement in the text could swallow or outlast the commit that follows it. */
  #canHold(text: string): boolean {
    const session = this.#session;
    if (this.#hasLostItsTransaction) return false;
    if (!session.canHoldCopy || !session.provenCopies.has(text)) return false;
    return !/;|--/.test(text) && !session.connection.pathGuard?.concerns(text);
  }

  async #statement<T>(text: string, statement: Statement<T>, values?: readonly unknown[]): Promise<T> {
    const session = this.#session;
    if (this.#hasLostItsTransaction) throw transactionGone();
    const isOnItsOwn = session.depth === 0;
    const work = this.#offOwnTables(text, values, statement);
    try {
      return await session.run((client, preamble) => {
        session.connection.hints.note(text);
        session.connection.sessionSettings.note(text, values);
        return isOnItsOwn ? this.#onItsOwn(client, text, work) : work(client, preamble);
      });
    } catch (error) {
      // Its stack ends at the connection's queue. From here, the awaits lead back to the artifact's line.
      if (isServerError(error)) Error.captureStackTrace(error);
      throw explainAborted(error);
    }
  }

  /** Runs a statement that commits by itself, or is in a transaction that the artifact began with SQL. */
  async #onItsOwn<T>(client: pg.PoolClient, text: string, statement: Statement<T>): Promise<T> {
    const { connection } = this.#session;
    await this.#checkOwnership();
    if (!connection.behindPooler) await connection.keepDurable(client);
    const result = await (connection.behindPooler ? this.#fencedAlone(client, text, statement) : statement(client, []));
    if (connection.hints.commitsLazily && !connection.inTransaction && !connection.facts?.readOnly) {
      await flushLog((flush) => client.query(flush));
    }
    return result;
  }

  async #checkOwnership(): Promise<void> {
    if (this.#session.artifactFence === undefined) await this.#session.options.checkOwnership?.();
  }

  #offOwnTables<T>(text: string, values: readonly unknown[] | undefined, statement: Statement<T>): Statement<T> {
    const { connection } = this.#session;
    return (client, preamble) => {
      const guard = connection.pathGuard;
      if (!guard?.concerns(text, values)) return statement(client, preamble);
      return send(client, preamble).then(() => {
        const { inTransaction, behindPooler } = connection;
        // There a setting would reach another's connection, and not this statement's.
        if (behindPooler && !inTransaction) return statement(client, []);
        return guard.around(client, { text, inTransaction }, (script) => statement(client, [], script));
      });
    };
  }

  /**
   * Behind a pooler there is no connection for recovery to end or to keep settings, so each statement gets a transaction
   * that has the settings and passes the fence.
   */
  async #fencedAlone<T>(client: pg.PoolClient, text: string, statement: Statement<T>): Promise<T> {
    const { connection, artifactFence } = this.#session;
    const needsSettings = connection.pathGuard !== undefined || connection.facts?.asyncCommit === true;
    const isPlain = mayRunInTransaction.test(text);
    if (connection.inTransaction || endsOrBeginsTransaction.test(text) || !(isPlain || needsSettings)) {
      return this.#asWritten(client, text, statement);
    }
    await send(client, this.#session.opening('artifact'));
    try {
      const result = await statement(client, []);
      await client.query(`${commitDurably}; ${artifactFence ?? 'select'}; commit`);
      return result;
    } catch (error) {
      await client.query('rollback');
      if (isPlain || !refusesTransaction.test(codeOf(error) ?? '')) throw error;
    }
    const result = await this.#asWritten(client, text, statement);
    if (connection.facts?.asyncCommit) await flushLog((flush) => client.query(flush));
    return result;
  }

  async #asWritten<T>(client: pg.PoolClient, text: string, statement: Statement<T>): Promise<T> {
    const { connection, artifactFence, localSettings } = this.#session;
    const wasInTransaction = connection.inTransaction;
    if (artifactFence && (!wasInTransaction || commits.test(text))) await client.query(artifactFence);
    const result = await statement(client, []);
    // The artifact's own BEGIN needs the name too, or its locks would outlast a lost ownership.
    if (!wasInTransaction && connection.inTransaction) await send(client, localSettings);
    return result;
  }
}

function isIterable(value: unknown): boolean {
  return typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
}

async function send(client: pg.ClientBase, statements: readonly string[]): Promise<void> {
  if (statements.length > 0) await runScript(client, statements.join('; '));
}

/** The same pieces, with each wait for one marked as no fault of the connection. */
async function* producedHere<T>(client: pg.ClientBase, pieces: Iterable<T> | AsyncIterable<T>): AsyncIterable<T> {
  const iterator = Symbol.asyncIterator in pieces ? pieces[Symbol.asyncIterator]() : pieces[Symbol.iterator]();
  try {
    for (;;) {
      const next = await holdingUp(client, Promise.resolve(iterator.next()));
      if (next.done) return;
      yield next.value;
    }
  } finally {
    await iterator.return?.();
  }
}

function hasRoom(stream: PassThrough): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      stream.off('drain', done).off('close', done);
      resolve();
    };
    stream.on('drain', done).on('close', done);
  });
}

/** Says how a transaction came to refuse every statement, which Postgres's own message does not. */
export function explainAborted(error: unknown): unknown {
  return codeOf(error) === sqlStates.inFailedSqlTransaction ? transactionAborted(error) : error;
}

function transactionAborted(cause?: unknown): BatchRuntimeError {
  const message =
    'An earlier SQL error was caught, and has aborted the transaction. Wrap a statement that may fail in db.transaction.';
  return fatal(new BatchRuntimeError('TRANSACTION_ABORTED', message, { cause }));
}
