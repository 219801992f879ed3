import { BatchRuntimeError, codeOf } from '../../model/errors/errors.js';
import type { Db } from '../../model/sql/db.js';
import { settlesWithin } from '../../process/wakeup.js';
import { isPlainRead } from './plain-read.js';
import type { RunDatabase } from './run-database.js';
import { checkShareable, piecesOf, valuesNow } from './shared-statements.js';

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

/** The part of a statement's result that its caller can have gone by. */
type Outcome = { rowCount: number | null; rows: readonly unknown[] } | { failed: string | undefined };

interface Statement {
  readonly units: readonly Unit[];
  readonly mayWrite: boolean;
  readonly send: () => Promise<{ result: unknown; seen: Outcome }>;
  /** Its call may have failed over a write that is yet to be undone. So it is still checked, but leaves nothing. */
  readonly isUndone?: boolean;
  /** Whether it told its caller more than that it has written. */
  isTelling?: boolean;
  /** Whether it wrote several rows, which a library may have gathered from several calls. */
  isBatch?: boolean;
  hasSavepoint?: boolean;
  /** Its outcome. Absent if that cannot be compared. */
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
  #hasStrays = false;
  #hasUndoneCall = false;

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
    this.#hasUndoneCall ||= unit.kind === 'call';
    this.#checkStrays();
    return this.#inTurn(async () => {
      this.#open.delete(unit);
      if (unit.firstWrite) await this.#undo(unit, unit.firstWrite);
    });
  }

  /** Waits for all statements so far. Once the calls have ended, this leaves no savepoint open. */
  async settle(): Promise<void> {
    await this.#inTurn(async () => {});
  }

  /**
   * Tells of work that came from no call under way, so that some library has lost track of the calls. It may have put
   * other work down to the wrong one, and no call can then be undone by itself.
   */
  noteStray(): void {
    this.#hasStrays = true;
    this.#checkStrays();
  }

  /** The database as one call sees it. All that belongs to no call counts as one more caller. */
  dbOf(db: Db, caller: object = this, isStray = false): Db {
    const make = <Result>(mayWrite: boolean, send: Statement['send']): Promise<Result> => {
      if (isStray && mayWrite) this.noteStray();
      const statement = { units: this.#unitsOf(caller), mayWrite, send };
      return this.#inTurn(() => this.#send(statement)) as Promise<Result>;
    };
    const shared: Db = {
      query: async (text, values, options) => {
        checkShareable(text, this.#isInTransaction(caller));
        const fixed = valuesNow(values);
        return await make(!isPlainRead(text), async () => {
          const result = await db.query(text, fixed, options);
          return { result, seen: { rowCount: result.rowCount, rows: result.rows } };
        });
      },
      copyFrom: async (text, data) => {
        const pieces = await piecesOf(data);
        return make(true, async () => {
          const rowCount = await db.copyFrom(text, pieces);
          return { result: rowCount, seen: { rowCount, rows: [] } };
        });
      },
      async *copyTo(text) {
        yield* await make<Uint8Array[]>(true, async () => {
          const result = await piecesOf(db.copyTo(text));
          return { result, seen: { rowCount: null, rows: [Buffer.concat(result)] } };
        });
      },
      transaction: (work) => this.#transaction(caller, () => work(shared)),
    };
    return shared;
  }

  /** Transactions take turns, so that one can read and then write with no other in between. */
  #transaction<Result>(caller: object, work: () => Promise<Result>): Promise<Result> {
    if (this.#isInTransaction(caller)) return this.#allOrNothing(caller, work);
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

  #isInTransaction(caller: object): boolean {
    return this.#unitsOf(caller).some(({ kind }) => kind === 'transaction');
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
      if (statement.isUndone) await database.rollback();
      else if (!statement.hasSavepoint) database.release();
      this.#note(statement, seen);
      return result;
    } catch (error) {
      if (!database.lost) await database.rollback();
      this.#note(statement, { failed: codeOf(error) });
      throw error;
    }
  }

  #note(statement: Statement, outcome: Outcome): void {
    if (!statement.hasSavepoint && this.#journal.length === 0 && !statement.fingerprint) return;
    statement.fingerprint = fingerprintOf(outcome);
    statement.isTelling = 'failed' in outcome || !outcome.rowCount || outcome.rows.length > 0;
    statement.isBatch = statement.mayWrite && 'rowCount' in outcome && (outcome.rowCount ?? 0) > 1;
    this.#journal.push(statement);
  }

  async #undo(unit: Unit, firstWrite: Statement): Promise<void> {
    const undone = this.#journal.splice(this.#journal.indexOf(firstWrite));
    for (const statement of undone) {
      for (const each of statement.units) if (each.firstWrite === statement) each.firstWrite = undefined;
    }
    for (const { hasSavepoint } of undone) if (hasSavepoint) await this.database.rollback();
    if (unit.kind === 'call' && undone.some(({ isBatch, units }) => isBatch && units.includes(unit))) {
      return this.onConflict("a call failed after a statement that wrote several rows, which may be other calls' too");
    }
    for (const statement of undone) {
      if (statement.units.includes(unit)) {
        if (statement.isTelling) this.#journal.push({ ...statement, units: [], hasSavepoint: false, isUndone: true });
      } else if (!(await this.#comesOutAsBefore(statement))) {
        return this.onConflict("undoing one call's writes changed the result of another call's statement");
      }
    }
  }

  async #comesOutAsBefore(statement: Statement): Promise<boolean> {
    const before = statement.fingerprint;
    await this.#send(statement).catch(() => 'an error is an outcome too');
    if (this.database.lost) throw this.database.lost;
    return before !== undefined && statement.fingerprint?.equals(before) === true;
  }

  #checkStrays(): void {
    if (!this.#hasStrays || !this.#hasUndoneCall) return;
    this.onConflict("a call failed, and a write or a reject of the processor's could not be traced to its call");
  }
}

function fingerprintOf(value: unknown): Buffer | undefined {
  try {
    // Not imported, since every command would pay for loading it.
    return process.getBuiltinModule('node:v8').serialize(value);
  } catch {
    return undefined;
  }
}

function overlappingTransactions(): BatchRuntimeError {
  const message = 'Two calls of db.transaction for one item overlap. Await each before the next begins.';
  return new BatchRuntimeError('OVERLAPPING_TRANSACTIONS', message);
}
