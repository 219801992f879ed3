import { setImmediate as nextTurn } from 'node:timers/promises';
import { noItem } from '../../artifacts/interfaces/no-item.js';
import type { CheckpointAlgorithm } from '../../artifacts/interfaces/step-artifacts.js';
import type { Chunk } from '../../jsl/job.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { isFatal } from '../../model/errors/fatal.js';
import { toError } from '../../model/errors/stored-error.js';
import { attemptsBeforeStep } from '../../repository/executions/counted-attempts.js';
import type { Checkpoint } from '../../repository/executions/step-executions.js';
import { checkMinItems } from '../min-items.js';
import type { StepRun } from '../step-run.js';
import { checkRollback } from './beginning-again.js';
import { type ChunkArtifacts, ChunkItems } from './chunk-items.js';
import { ChunkStreams } from './chunk-streams.js';
import type { CommittedState } from './committed-state.js';
import { type ErrorPolicy, RollbackForRetry } from './error-policy.js';
import { isPromise, Operation, skipped } from './operation.js';

/** The longest that synchronous artifacts keep the event loop, and so the longest that a stop goes unseen. */
const turnInterval = 20;

const commitSkipped =
  "A chunk's commit failed, and was skipped. What its reader, processor and listeners wrote to a database was rolled " +
  'back with its items, and is not written again. Make the error retryable too, so that one bad item costs only itself.';

export interface ChunkLoopParts extends ChunkArtifacts {
  algorithm: CheckpointAlgorithm | undefined;
  policy: ErrorPolicy;
  committed: CommittedState;
  /** A partition's collector. */
  afterCommit: (() => Promise<void>) | undefined;
}

/** Thrown through the loop to have the chunk rolled back, for the worker that takes over to do from its start. */
class LeftToSuccessor extends Error {}

/** The life cycle of a chunk step, as chapter 11 of the specification lays it out. */
export class ChunkLoop {
  readonly #items: ChunkItems;
  readonly #streams: ChunkStreams;
  readonly #read: Operation<undefined>;
  readonly #process: Operation<unknown> | undefined;
  readonly #write: Operation<unknown[]>;
  #inChunk = false;

  constructor(
    private readonly run: StepRun,
    private readonly chunk: Chunk,
    private readonly parts: ChunkLoopParts,
  ) {
    this.#items = new ChunkItems(run, parts);
    this.#streams = new ChunkStreams(run, parts);
    this.#read = new Operation(run, parts.policy, this.#items.reading);
    this.#process = parts.processor && new Operation(run, parts.policy, this.#items.processing);
    this.#write = new Operation(run, parts.policy, this.#items.writing);
    run.reject = this.#items.reject;
  }

  async runToEnd(): Promise<void> {
    const { context, control, carry } = this.run;
    try {
      await carry.restore();
      await this.#open(['reader', 'writer']);
      // An interruption may have come between a commit and the collector.
      await this.#collect();
      while (!context.drained && !control.ending) {
        try {
          await this.#runChunk();
        } catch (error) {
          if (error instanceof LeftToSuccessor) return await this.#abandonChunk();
          if (!(error instanceof RollbackForRetry)) throw error;
          if (await this.run.isHandedOver()) return await this.#abandonChunk();
          await this.#prepareReplay(error.reason);
        }
      }
      await this.#close();
    } catch (thrown) {
      const error = this.run.database.lost ?? toError(thrown);
      context.exception = error;
      await this.#rollBack(error, this.run.warn);
      throw error;
    }
  }

  async #runChunk(): Promise<void> {
    const { listeners, database, context, step, carry, control } = this.run;
    const algorithm = carry.replaying > 0 ? undefined : this.parts.algorithm;
    const timeout = 1000 * Number((await algorithm?.checkpointTimeout?.()) ?? 0) || step.settings.transactionTimeout;
    await algorithm?.beginCheckpoint?.();

    const began = Date.now();
    this.#items.clear();
    this.#inChunk = true;
    database.begin();
    await listeners.call('beforeChunk');
    const atEnd = await this.#readAndProcess(algorithm, began);
    if (control.stopping) await this.#leaveIfHandedOver();
    if (atEnd) await this.#checkMinItems();
    const written = this.#items.read > 0 ? this.#items.toWrite() : undefined;
    const wasWritten = written && (await this.#write.perform(written)) !== skipped;
    await listeners.call('afterChunk');
    if (control.stopping) await this.#leaveIfHandedOver();
    await this.#commit(wasWritten ? written : undefined, timeout && Date.now() - began > timeout ? timeout : undefined);
    this.#inChunk = false;

    context.drained = atEnd;
    this.parts.policy.succeeded();
    await algorithm?.endCheckpoint?.();
    await this.#collect();
  }

  /** Calls a partition's collector if records have been taken since its last call, so not for a last, empty chunk. */
  async #collect(): Promise<void> {
    const { carry, totals, database } = this.run;
    const { afterCommit, committed } = this.parts;
    const taken = totals.readCount + totals.readSkipCount;
    if (!afterCommit || taken <= carry.collectedAt) return;
    carry.collectedAt = taken;
    await afterCommit();
    // A collector may empty what it has sent, and a rollback must not fill that again.
    if (this.run.serializeUserData() === committed.checkpoint.userData) return;
    database.begin();
    await this.#save(committed.checkpoint, 0);
  }

  /** A chunk that a shutdown has cut short, or whose artifacts it has aborted, is not the chunk of an undisturbed run. */
  async #leaveIfHandedOver(): Promise<void> {
    if (await this.run.isHandedOver()) throw new LeftToSuccessor();
  }

  async #abandonChunk(): Promise<void> {
    this.#inChunk = false;
    await this.#streams.close(this.run.warn);
    await this.parts.committed.rollback(0);
  }

  /** Before the last chunk is written, so that an input of less than a chunk leaves nothing and no file is published. */
  async #checkMinItems(): Promise<void> {
    const { step, context, scope, ownership } = this.run;
    const { readCount } = context.metrics;
    if (step.partition || readCount >= (step.settings.minItems ?? 0)) return;
    const earlier = await scope.persistently(() => attemptsBeforeStep(scope.services.store, ownership.id));
    checkMinItems(this.run, earlier, { readCount, source: this.parts.reader.source });
  }

  /** Fills the buffer up to the next checkpoint. Tells whether the reader has ended. */
  async #readAndProcess(algorithm: CheckpointAlgorithm | undefined, began: number): Promise<boolean> {
    const items = this.#items;
    const { control } = this.run;
    const itemCount = this.run.carry.replaying > 0 ? 1 : this.chunk.itemCount;
    const deadline = this.chunk.timeLimit > 0 && !algorithm ? began + 1000 * this.chunk.timeLimit : Infinity;
    // An algorithm is asked after each record, rejected or not.
    items.isFull = () => Boolean(algorithm) || items.touched >= itemCount || control.stopping || Date.now() >= deadline;
    for (let nextYield = began + turnInterval; ;) {
      items.touched++;
      let item = this.#read.perform(undefined);
      if (isPromise(item)) item = await item;
      const atEnd = item === null || item === undefined;
      if (!atEnd && item !== skipped && item !== noItem) {
        if (this.#process) {
          item = this.#process.perform(item);
          if (isPromise(item)) item = await item;
        }
        if (item !== null && item !== undefined && item !== skipped) items.add(item);
      }

      let isReady: unknown = algorithm ? algorithm.isReadyToCheckpoint() : items.touched >= itemCount;
      if (isPromise(isReady)) isReady = await isReady;
      const now = Date.now();
      if (atEnd || isReady || now >= deadline) return atEnd;
      if (now >= nextYield) {
        await nextTurn();
        nextYield = now + turnInterval;
      }
      if (control.stopping) return false;
    }
  }

  /** A failed commit is a failed write. It has cost the transaction, so it cannot be retried in place. */
  async #commit(written: unknown[] | undefined, exceededTimeout: number | undefined): Promise<void> {
    const { committed } = this.parts;
    const { database, context } = this.run;
    const readerCheckpoint = await this.#streams.checkpointOf('reader');
    const writerCheckpoint = await this.#streams.checkpointOf('writer');
    try {
      if (exceededTimeout) throw transactionTimedOut(exceededTimeout);
      await this.#save({ readerCheckpoint, writerCheckpoint }, 1);
    } catch (thrown) {
      const error = toError(thrown);
      if (isFatal(error)) throw error;
      await database.rollback(true);
      database.begin();
      if (written && !exceededTimeout) await this.#explainCommitError(written, error);
      this.#items.takeBackWrite(committed.checkpoint.metrics.writeCount);
      committed.takeBackJobState();
      if (await this.#write.handle(written ?? [], error, false)) throw new RollbackForRetry(error);
      context.metrics.rollbackCount++;
      this.run.scope.warnings.add(this.run.place, 'COMMIT_SKIPPED', commitSkipped);
      await this.#commitPastSkippedWrite(readerCheckpoint);
    }
  }

  /** Under a savepoint, so that an inquiry that fails costs nothing but its answer. */
  async #explainCommitError(written: unknown[], error: Error): Promise<void> {
    const { writer } = this.parts;
    const { database } = this.run;
    if (!writer.explainCommitError) return;
    database.begin();
    try {
      await writer.explainCommitError([...written], error);
    } catch (thrown) {
      this.run.warn(toError(thrown));
    }
    await database.rollback();
  }

  /** The writer goes back to its last checkpoint, so that a file does not keep items that count as skipped. */
  async #commitPastSkippedWrite(readerCheckpoint: string | null): Promise<void> {
    const { committed } = this.parts;
    await this.#streams.reopenWriter(committed.checkpoint);
    await this.#save({ readerCheckpoint, writerCheckpoint: committed.checkpoint.writerCheckpoint }, 1);
  }

  async #prepareReplay(reason: Error): Promise<void> {
    const { carry } = this.run;
    await checkRollback(this.run, this.parts.reader, this.parts.committed.checkpoint, reason);
    carry.replaying = Math.max(carry.replaying, this.#items.touched);
    await firstErrorOf((onError) => this.#rollBack(reason, onError));
    await this.parts.policy.backOff();
    if (!this.run.control.ending) await this.#open(['writer', 'reader']);
  }

  async #rollBack(error: Error, onError: (error: Error) => void): Promise<void> {
    const wasInChunk = this.#inChunk;
    this.#inChunk = false;
    await this.#streams.close(onError);
    if (wasInChunk) await this.run.listeners.callEach('onError', onError, error);
    await this.parts.committed.rollback(wasInChunk ? 1 : 0);
  }

  async #open(order: readonly ('reader' | 'writer')[]): Promise<void> {
    const { committed } = this.parts;
    this.run.database.begin();
    await this.#streams.open(committed.checkpoint, order);
    await this.#save(committed.checkpoint, 0);
  }

  async #close(): Promise<void> {
    const { committed } = this.parts;
    this.run.database.begin();
    await firstErrorOf((onError) => this.#streams.close(onError));
    await this.#save(committed.checkpoint, 0);
  }

  /** Warnings go first, so that a kill cannot leave a chunk's rows without the doubts about them. */
  async #save(streams: Pick<Checkpoint, 'readerCheckpoint' | 'writerCheckpoint'>, commits: 0 | 1): Promise<void> {
    await this.run.scope.warnings.stored;
    await this.run.scope.checkForCrash();
    await this.run.carry.committing(commits, () => this.parts.committed.commit(streams, commits));
  }
}

/** Lets a clean-up run to its end, and then throws the first error that it reported. */
async function firstErrorOf(cleanUp: (onError: (error: Error) => void) => Promise<void>): Promise<void> {
  const errors: Error[] = [];
  await cleanUp((error) => errors.push(error));
  if (errors[0]) throw errors[0];
}

function transactionTimedOut(milliseconds: number): BatchRuntimeError {
  const message = `The chunk outlasted its transaction timeout of ${milliseconds / 1000} s. Raise that, or lower item-count.`;
  return new BatchRuntimeError('TRANSACTION_TIMEOUT', message);
}
