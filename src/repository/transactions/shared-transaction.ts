import { serialize } from 'node:v8';
import { BatchRuntimeError, codeOf } from '../../model/errors/errors.js';
import type { CopyData, Db } from '../../model/sql/db.js';
import { settlesWithin } from '../../process/wakeup.js';
import { isPlainRead } from './plain-read.js';
import type { RunDatabase } from './run-database.js';

/** Each open savepoint that has written holds a lock, and the server has room for some thousands in all. */
const mostStatements = 256;
/** How long a `db.transaction` may keep another waiting while no statement is sent. It might be waiting for that one. */
const patience = 10_000;

/** Work that may yet be undone: a call that can be skipped or repeated, or a `db.transaction`. */
interface Unit {
  readonly kind: 'call' | 'transaction';
  /** Its first statement that may have written. A savepoint lies before it. */
  firstWrite: Statement | undefined;
}

interface Statement {
  readonly units: readonly Unit[];
  readonly mayWrite: boolean;
  readonly values: unknown;
  /** Gives what the caller gets, and the part of that which it can have gone by. */
  readonly send: () => Promise<{ result: unknown; seen: unknown }>;
  hasSavepoint?: boolean;
  /** Its values and its outcome. Absent if they cannot be compared. */
  fingerprint?: Buffer;
}

/**
 * One transaction for calls that run at the same time. Their statements take turns on the connection, and no call waits
 * for the end of another. Savepoints nest and calls do not, so undoing one call also undoes the statements that others
 * have made since. Those are sent again. If one has another outcome than its caller has seen, `onConflict` is told, and
 * the transaction must not commit.
 */
export class SharedTransaction {
  /** Each caller's open units, outermost first. */
  readonly #callers = new WeakMap<object, Unit[]>();
  readonly #open = new Set<Unit>();
  /** All statements since the first write that may yet be undone. */
  #journal: Statement[] = [];
  #queue: Promise<unknown> = Promise.resolve();
  #transactions: Promise<unknown> = Promise.resolve();
  #turns = 0;
  #waiting = 0;

  constructor(
    private readonly database: RunDatabase,
    private readonly onConflict: (reason: string) => void,
  ) {}

  /** Whether the calls under way should end before more begin, so that their savepoints can be released. */
  get isCrowded(): boolean {
    return this.#journal.length >= mostStatements;
  }

  begin(caller: object, kind: Unit['kind'] = 'call'): Unit {
    const unit = { kind, firstWrite: undefined };
    this.#callers.set(caller, [...this.#unitsOf(caller), unit]);
    this.#open.add(unit);
    return unit;
  }

  /** Keeps the work of the caller's innermost unit. */
  release(caller: object): void {
    this.#open.delete(this.#leave(caller));
  }

  /** Undoes the work of the caller's innermost unit, and nobody else's. */
  rollback(caller: object): Promise<void> {
    const unit = this.#leave(caller);
    return this.#inTurn(async () => {
      this.#open.delete(unit);
      if (unit.firstWrite) await this.#undo(unit, unit.firstWrite);
    });
  }

  /** Waits for all statements so far. Once the calls have ended, this leaves no savepoint open. */
  async settle(): Promise<void> {
    await this.#inTurn(async () => {});
  }

  /** The database as one call sees it. All that belongs to no call counts as one more caller. */
  dbOf(db: Db, caller: object = this): Db {
    const make = <Result>(mayWrite: boolean, values: unknown, send: Statement['send']): Promise<Result> => {
      const statement = { units: this.#unitsOf(caller), mayWrite, values, send };
      return this.#inTurn(() => this.#send(statement)) as Promise<Result>;
    };
    const shared: Db = {
      query: (text, values, options) =>
        make(!isPlainRead(text), values, async () => {
          const result = await db.query(text, values, options);
          return { result, seen: [result.rowCount, result.rows] };
        }),
      copyFrom: async (text, data) => {
        const pieces = await piecesOf(data);
        return make(true, undefined, async () => {
          const result = await db.copyFrom(text, pieces);
          return { result, seen: result };
        });
      },
      async *copyTo(text) {
        yield* await make<Uint8Array[]>(true, undefined, async () => {
          const result = await piecesOf(db.copyTo(text));
          return { result, seen: Buffer.concat(result) };
        });
      },
      transaction: (work) => this.#transaction(caller, () => work(shared)),
    };
    return shared;
  }

  /** Transactions take turns, so that one can read and then write with no other in between. */
  #transaction<Result>(caller: object, work: () => Promise<Result>): Promise<Result> {
    if (this.#unitsOf(caller).some(({ kind }) => kind === 'transaction')) return this.#allOrNothing(caller, work);
    const result = this.#awaitTransactions(this.#transactions).then(() => this.#allOrNothing(caller, work));
    this.#transactions = result.catch(() => 'its caller has the error');
    return result;
  }

  async #awaitTransactions(earlier: Promise<unknown>): Promise<void> {
    for (let turns = this.#turns; !(await settlesWithin(earlier, patience)); turns = this.#turns) {
      if (turns !== this.#turns || this.#waiting > 0) continue;
      return this.onConflict(`one call's db.transaction kept another's waiting for ${patience / 1000} s`);
    }
  }

  async #allOrNothing<Result>(caller: object, work: () => Promise<Result>): Promise<Result> {
    const unit = this.begin(caller, 'transaction');
    try {
      const result = await work();
      if (this.#unitsOf(caller).at(-1) !== unit) throw overlappingTransactions();
      this.release(caller);
      return result;
    } catch (error) {
      while (this.#unitsOf(caller).includes(unit)) await this.rollback(caller);
      throw error;
    }
  }

  #unitsOf(caller: object): readonly Unit[] {
    return this.#callers.get(caller) ?? [];
  }

  #leave(caller: object): Unit {
    const units = this.#unitsOf(caller);
    this.#callers.set(caller, units.slice(0, -1));
    return units.at(-1)!;
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#waiting++;
    const result = this.#queue.then(async () => {
      try {
        this.#releaseIfFinal();
        return await work();
      } finally {
        this.#waiting--;
        this.#turns++;
        this.#releaseIfFinal();
      }
    });
    this.#queue = result.catch(() => 'its caller has the error');
    return result;
  }

  #releaseIfFinal(): void {
    if (this.#journal.length === 0 || this.database.lost) return;
    for (const unit of this.#open) if (unit.firstWrite) return;
    for (const { hasSavepoint } of this.#journal) if (hasSavepoint) this.database.release();
    this.#journal = [];
  }

  /** Under a savepoint of its own, so that an error leaves the transaction fit for the other calls. */
  async #send(statement: Statement): Promise<unknown> {
    const { database } = this;
    const { units, mayWrite, send } = statement;
    statement.hasSavepoint = false;
    database.begin();
    try {
      const { result, seen } = await send();
      const first = mayWrite ? units.filter((unit) => this.#open.has(unit) && !unit.firstWrite) : [];
      for (const unit of first) unit.firstWrite = statement;
      statement.hasSavepoint = first.length > 0;
      if (!statement.hasSavepoint) database.release();
      this.#note(statement, seen);
      return result;
    } catch (error) {
      if (!database.lost) await database.rollback();
      this.#note(statement, { failed: codeOf(error) });
      throw error;
    }
  }

  #note(statement: Statement, outcome: unknown): void {
    if (!statement.hasSavepoint && this.#journal.length === 0 && !statement.fingerprint) return;
    statement.fingerprint = fingerprintOf([statement.values, outcome]);
    this.#journal.push(statement);
  }

  async #undo(unit: Unit, firstWrite: Statement): Promise<void> {
    const undone = this.#journal.splice(this.#journal.indexOf(firstWrite));
    for (const statement of undone) {
      for (const each of statement.units) if (each.firstWrite === statement) each.firstWrite = undefined;
    }
    for (const { hasSavepoint } of undone) if (hasSavepoint) await this.database.rollback();
    for (const statement of undone.filter(({ units }) => !units.includes(unit))) {
      const before = statement.fingerprint;
      await this.#send(statement).catch(() => 'an error is an outcome too');
      if (this.database.lost) throw this.database.lost;
      if (before && statement.fingerprint?.equals(before)) continue;
      return this.onConflict("undoing one call's writes changed the result of another call's statement");
    }
  }
}

function fingerprintOf(value: unknown): Buffer | undefined {
  try {
    return serialize(value);
  } catch {
    return undefined;
  }
}

/** Copies, since they may have to be sent again after their owner has reused them. */
async function piecesOf(data: CopyData): Promise<Buffer[]> {
  const pieces: Buffer[] = [];
  const all = typeof data === 'string' || data instanceof Uint8Array ? [data] : data;
  for await (const piece of all) pieces.push(Buffer.from(piece));
  return pieces;
}

function overlappingTransactions(): BatchRuntimeError {
  const message = 'Two calls of db.transaction for one item overlap. Await each before the next begins.';
  return new BatchRuntimeError('OVERLAPPING_TRANSACTIONS', message);
}
