import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { RecordOrigin } from '../../artifacts/interfaces/artifact-context.js';
import type { CheckpointAlgorithm } from '../../artifacts/interfaces/step-artifacts.js';
import type { Db } from '../../model/sql/db.js';
import { settlesWithin } from '../../process/wakeup.js';
import { SharedTransaction } from '../../repository/transactions/shared-transaction.js';
import { type RateLimiter, WaitCutShort } from '../rate-limit/rate-limiter.js';
import type { StepRun } from '../step/step-run.js';
import { CallsUnderWay } from './calls-under-way.js';
import { CallDropped, ChunkAbandoned, RedoInOrder } from './chunk-endings.js';
import { type ChunkArtifacts, type ChunkItem, ChunkItems } from './chunk-items.js';
import { ChunkTransaction } from './chunk-transaction.js';
import type { ErrorPolicy } from './error-policy.js';
import { located } from './located.js';
import { type CallGuard, isPromise, Operation } from './operation.js';
import { itemReusedByReader } from './reused-items.js';
import type { ReadAhead } from './shared-values.js';

/** The longest that synchronous artifacts keep the event loop, and so the longest that a stop goes unseen. */
const turnInterval = 20;
/** A chunk that is read ahead gives way far more often: the database idles until its answers are seen. */
const turnAhead = { milliseconds: 1, items: 100 };
/** How long a statement waits for the chunk before its own. That one's writer might be waiting for its result. */
const patienceAhead = 60_000;

export interface FillingParts extends ChunkArtifacts {
  policy: ErrorPolicy;
  limiter: RateLimiter | undefined;
}

/** Where a chunk ends, and how many calls of the processor it may have under way. */
export interface ChunkBounds {
  algorithm: CheckpointAlgorithm | undefined;
  itemCount: number;
  /** In milliseconds. */
  timeLimit: number;
  concurrency: number;
}

/** The item that an artifact is working for. A processor that is in none of its calls is astray. */
export interface Caller {
  item: ChunkItem | undefined;
  isStray: boolean;
}

/** Reads and processes one chunk. It may begin before the chunk's transaction does. */
export class ChunkFilling implements ReadAhead {
  readonly items: ChunkItems;
  readonly transaction: ChunkTransaction;
  /** Tells whether the reader has ended. It rejects at the first error, when other calls may still be under way. */
  readonly filled: Promise<boolean>;
  readonly #read: Operation<ChunkItem>;
  readonly #process: Operation<ChunkItem> | undefined;
  /** Only where calls overlap. */
  readonly #calls: CallsUnderWay | undefined;
  readonly #shared: SharedTransaction | undefined;
  #resolve!: (atEnd: boolean) => void;
  #giveUp!: (error: unknown) => void;
  #ended: Promise<unknown> | undefined;
  #redo: RedoInOrder | undefined;
  #deadline = Infinity;
  #isInCall = false;
  #isHalted = false;
  #halting: AbortController | undefined;

  constructor(
    private readonly run: StepRun,
    private readonly parts: FillingParts,
    private readonly bounds: ChunkBounds,
  ) {
    this.transaction = new ChunkTransaction(run.database);
    this.items = new ChunkItems(run, parts, {
      // An algorithm is asked after each record, rejected or not.
      isFull: () => Boolean(bounds.algorithm) || this.items.touched >= bounds.itemCount || this.#isDue(Date.now()),
      isAhead: () => !this.transaction.isOpen,
    });
    if (bounds.concurrency > 1) {
      this.#calls = new CallsUnderWay();
      this.#shared = new SharedTransaction(run.database, (reason) => this.redo(reason));
    }
    const { policy, processor, limiter } = parts;
    this.#read = new Operation(run, policy, this.items.reading, this.#guard(undefined));
    this.#process = processor && new Operation(run, policy, this.items.processing, this.#guard(limiter));
    this.filled = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#giveUp = reject;
    });
    this.filled.catch(() => 'the loop takes it up when the chunk has its turn');
  }

  get isIdle(): boolean {
    return !this.#isInCall && !this.#calls?.size;
  }

  /** The item whose call `context.reject` was given this value by, if that can be told by the value alone. */
  itemHolding(value: unknown): ChunkItem | undefined {
    const holder = this.#calls?.holderOf(value);
    return holder?.phase === 'process' ? holder : undefined;
  }

  get areCallsConcurrent(): boolean {
    return this.#calls !== undefined;
  }

  /** Does nothing the second time. */
  start(): void {
    this.#ended ??= this.run.overlap.asReading(undefined, () => this.#fillToEnd());
  }

  redo(reason: string): Error {
    this.#fail((this.#redo ??= new RedoInOrder(reason)));
    return this.#redo;
  }

  /** For the loop, once the chunk has its turn. It may have been filled before it turned out to be of no use. */
  finish(): ChunkItem[] {
    if (this.#redo) throw this.#redo;
    return this.items.finish();
  }

  /** Begins no further call, and waits for those under way. What they send goes into the transaction that is open. */
  async end(): Promise<void> {
    this.#halt();
    this.transaction.open();
    await this.#ended;
  }

  /** `context.reject`, on behalf of `caller`. */
  reject({ item, isStray }: Caller, value: unknown, error: unknown, origin?: RecordOrigin): void {
    if (isStray) this.#shared?.noteStray();
    this.items.reject(item, value, error, origin);
  }

  /** The database for a statement that is made on behalf of `caller`. */
  database(db: Db, { item, isStray }: Caller): Db | Promise<Db> {
    const own = this.#shared?.dbOf(db, item, isStray) ?? db;
    return this.transaction.isOpen ? own : this.#awaitTransaction().then(() => own);
  }

  async #awaitTransaction(): Promise<void> {
    const { opened } = this.transaction;
    if (!this.run.step.settings.pipeline) return opened;
    if (await settlesWithin(opened, patienceAhead)) return;
    throw this.redo(
      `a statement waited ${patienceAhead / 1000} s for the write of the chunk before, which may wait for it`,
    );
  }

  async #fillToEnd(): Promise<void> {
    let atEnd = false;
    try {
      // The write of the chunk before goes out first.
      if (!this.transaction.isOpen) await nextTurn();
      atEnd = await this.#fill();
    } catch (error) {
      this.#fail(error);
    }
    this.#isInCall = false;
    if (this.#calls) await this.#calls.fewerThan(1);
    if (this.#shared) await this.#shared.settle().catch((error: unknown) => this.#fail(error));
    this.#resolve(atEnd);
  }

  /** Reads up to the next checkpoint, and hands each item to the processor. Tells whether the reader has ended. */
  async #fill(): Promise<boolean> {
    const { items, transaction } = this;
    const { algorithm, itemCount, timeLimit } = this.bounds;
    let lastTurn = Date.now();
    this.#deadline = lastTurn + timeLimit;
    for (let sinceTurn = 1; !this.#isHalted; sinceTurn++) {
      this.#isInCall = true;
      const call = items.next();
      let item = this.#read.perform(call);
      if (isPromise(item)) item = await item;
      const atEnd = item === null || item === undefined;
      if (this.#process && call.item !== undefined && !this.#isHalted) {
        const waiting = this.#calls ? this.#startCall(this.#process, this.#calls, call) : this.#process.perform(call);
        if (isPromise(waiting)) await waiting;
      }
      this.#isInCall = false;

      let isReady: unknown = algorithm ? algorithm.isReadyToCheckpoint() : items.touched >= itemCount;
      if (isPromise(isReady)) isReady = await isReady;
      if (atEnd || isReady) return atEnd;
      const now = Date.now();
      const isTurnDue = transaction.isOpen
        ? now - lastTurn >= turnInterval
        : now - lastTurn >= turnAhead.milliseconds || sinceTurn >= turnAhead.items;
      if (isTurnDue) {
        await nextTurn();
        lastTurn = Date.now();
        sinceTurn = 0;
      }
      if (this.#isDue(now)) break;
    }
    return false;
  }

  #isDue(now: number): boolean {
    return now >= this.#deadline || this.run.control.stopping;
  }

  /** Gives a promise if the next item has to wait for room. */
  #startCall(process: Operation<ChunkItem>, calls: CallsUnderWay, call: ChunkItem): void | Promise<void> {
    if (calls.holderOf(call.item)) throw located(itemReusedByReader(), call);
    const perform = async (): Promise<void> => {
      try {
        await process.perform(call);
        // A call that was aborted may well have caught that, and returned null or a stand-in.
        this.#checkGoingOn();
      } catch (error) {
        this.#fail(error);
      }
    };
    calls.add(call, this.run.overlap.asReading(call, perform));
    const room = this.#shared?.isCrowded ? 1 : this.bounds.concurrency;
    if (calls.size >= room) return calls.fewerThan(room);
  }

  #guard(limiter: RateLimiter | undefined): CallGuard<ChunkItem> {
    const { transaction } = this;
    const { policy } = this.parts;
    const savepoints: Pick<CallGuard<ChunkItem>, 'begin' | 'release' | 'rollback'> = this.#shared ?? transaction;
    return {
      begin: (call) => savepoints.begin(call),
      release: (call) => savepoints.release(call),
      rollback: (call) => savepoints.rollback(call),
      admit: limiter && (() => limiter.take(this.#haltSignal)),
      noteError: async (error) => {
        limiter?.holdBack(error);
        if (transaction.isOpen) return;
        await transaction.opened;
        this.items.checkRejectLimit();
      },
      checkGoingOn: () => this.#checkGoingOn(),
      halt: () => this.#halt(),
      // Each of several calls has its own row of retries, or one outage would take them all to the longest wait at once.
      backOff: (repeats) => policy.backOff(this.#calls ? repeats : undefined, this.#haltSignal),
    };
  }

  #checkGoingOn(): void {
    if (this.#isHalted) throw new CallDropped();
    if (this.#mayBeAborted) throw new ChunkAbandoned();
  }

  /** After a stop, nothing that concurrent calls return or throw can be trusted, and no checkpoint may pass them. */
  get #mayBeAborted(): boolean {
    return this.#calls !== undefined && this.run.control.stopping && this.run.overlap.isSignalInUse;
  }

  #fail(error: unknown): void {
    if (error instanceof CallDropped || (error instanceof WaitCutShort && this.#isHalted)) return;
    this.#halt();
    this.#giveUp(error instanceof WaitCutShort || this.#mayBeAborted ? new ChunkAbandoned() : error);
  }

  #halt(): void {
    this.#isHalted = true;
    this.#halting?.abort();
  }

  /** Cuts short the runtime's own waits. */
  get #haltSignal(): AbortSignal {
    if (!this.#halting) {
      this.#halting = new AbortController();
      setMaxListeners(0, this.#halting.signal);
      if (this.#isHalted) this.#halting.abort();
    }
    return this.#halting.signal;
  }
}
