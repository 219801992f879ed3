import type { CheckpointAlgorithm, ItemProcessor } from '../../artifacts/interfaces/step-artifacts.js';
import type { Chunk } from '../../jsl/job.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { isFatal } from '../../model/errors/fatal.js';
import { toError } from '../../model/errors/stored-error.js';
import { attemptsBeforeStep } from '../../repository/executions/counted-attempts.js';
import type { Checkpoint } from '../../repository/executions/step-executions.js';
import { checkMinItems } from '../step/min-items.js';
import { checkRejectPercent } from '../step/reject-percent.js';
import type { StepRun } from '../step/step-run.js';
import { checkRereading, checkRollback } from './beginning-again.js';
import { ChunkAbandoned, RedoInOrder, RollbackForRetry } from './chunk-endings.js';
import { ChunkFilling, type FillingParts } from './chunk-filling.js';
import { subtractCounts } from './chunk-items.js';
import { ChunkStreams, type Stream } from './chunk-streams.js';
import { ChunkWrite } from './chunk-write.js';
import type { CommittedState } from './committed-state.js';
import { Operation, skipped } from './operation.js';
import { isPipelined, mayWriteWithCommit, warnOfNoPipeline } from './pipeline.js';

const commitSkipped =
  "A chunk's commit failed, and was skipped. What its reader, processor and listeners wrote to a database was rolled " +
  'back with its items, and is not written again. Make the error retryable too, so that one bad item costs only itself.';

export interface ChunkLoopParts extends FillingParts {
  algorithm: CheckpointAlgorithm | undefined;
  committed: CommittedState;
  /** A partition's collector. */
  afterCommit: (() => Promise<void>) | undefined;
}

/**
 * The life cycle of a chunk step, as chapter 11 of the specification lays it out. In a pipeline, the one difference is
 * that a chunk's filling is started early, during the write of the chunk before.
 */
export class ChunkLoop {
  readonly #streams: ChunkStreams;
  readonly #writing: ChunkWrite;
  readonly #write: Operation<unknown[]>;
  #isPipelined = false;
  #writesWithCommit = false;
  #isFirstChunk = true;
  #inChunk = false;
  /** The filling of the chunk whose transaction is open, and of the one after it. */
  #current: ChunkFilling | undefined;
  #ahead: ChunkFilling | undefined;
  /** Set for a chunk that is done again because its calls got in each other's way. */
  #isRedoing = false;

  constructor(
    private readonly run: StepRun,
    private readonly chunk: Chunk,
    private readonly parts: ChunkLoopParts,
  ) {
    const { database, overlap } = run;
    this.#streams = new ChunkStreams(run, parts);
    this.#writing = new ChunkWrite(run, parts);
    this.#write = new Operation(run, parts.policy, this.#writing, {
      begin: () => database.begin(),
      release: () => database.release(),
      rollback: () => database.rollback(),
      backOff: () => parts.policy.backOff(),
    });
    run.reject = (value, error, origin) => {
      const items = overlap.filling?.transaction.isOpen ? overlap.filling.items : undefined;
      if (items) items.reject(items.latest, value, error, origin);
      else this.#writing.reject(value, error, origin);
    };
  }

  async runToEnd(): Promise<void> {
    const { context, control, carry, database, overlap } = this.run;
    overlap.begin();
    try {
      await carry.restore();
      this.run.marks.writer = this.parts.writer;
      await this.#open(['reader', 'writer']);
      await this.run.marks.noteOpenWriter();
      this.#isPipelined = isPipelined(this.run, this.parts);
      this.#writesWithCommit = mayWriteWithCommit(this.run, this.parts, this.parts.policy);
      // An interruption may have come between a commit and the collector.
      await this.#collect();
      while (!context.drained && !control.ending) {
        const { retries } = carry;
        try {
          await this.#runChunk();
        } catch (error) {
          if (!(await this.#goBack(error, retries))) return;
        }
      }
      if (await this.#endCalls('abort')) await database.rollback(true);
      await this.#close();
    } catch (thrown) {
      const error = database.lost ?? toError(thrown);
      await this.#endCalls('abort');
      context.exception = error;
      await this.#rollBack(error, this.run.warn);
      throw error;
    } finally {
      overlap.end();
    }
  }

  async #runChunk(): Promise<void> {
    const { listeners, database, context, step, carry, control, overlap, values } = this.run;
    const algorithm = carry.replaying > 0 ? undefined : this.parts.algorithm;
    const seconds = algorithm ? Number((await algorithm.checkpointTimeout?.()) ?? 0) : 0;
    const timeout = 1000 * seconds || step.settings.transactionTimeout;
    if (algorithm) await algorithm.beginCheckpoint?.();

    const began = Date.now();
    this.#inChunk = true;
    database.begin();
    if (listeners.has('beforeChunk')) await listeners.call('beforeChunk');
    const filling = (this.#current = overlap.filling = this.#ahead ?? this.#newFilling(algorithm));
    this.#ahead = undefined;
    values.endReadAhead('keep');
    filling.transaction.open();
    filling.start();
    const atEnd = await filling.filled;
    const outputs = this.#writing.load(filling.finish());
    overlap.filling = undefined;
    if (control.stopping) await this.#leaveIfHandedOver();
    if (atEnd) await this.#checkMinItems();

    const readerCheckpoint = !atEnd && this.#mayReadAhead() ? await this.#readAhead() : undefined;
    const wasWritten = filling.items.read > 0 && (await this.#performWrite(outputs)) !== skipped;
    if (atEnd) await checkRejectPercent(this.run);
    if (listeners.has('afterChunk')) await listeners.call('afterChunk');
    if (control.stopping) await this.#leaveIfHandedOver();
    const exceededTimeout = timeout && Date.now() - began > timeout ? timeout : undefined;
    await this.#commit(wasWritten ? outputs : undefined, readerCheckpoint, exceededTimeout);
    this.#inChunk = this.#isFirstChunk = this.#isRedoing = false;
    this.#current = undefined;

    context.drained = atEnd;
    this.parts.policy.succeeded();
    if (algorithm) await algorithm.endCheckpoint?.();
    if (this.parts.afterCommit) await this.#collect();
  }

  #performWrite(outputs: unknown[]): unknown {
    if (!this.#writesWithCommit) return this.#write.perform(outputs);
    return this.run.database.allowingHeldCopy(() => this.#write.perform(outputs));
  }

  #newFilling(algorithm: CheckpointAlgorithm | undefined): ChunkFilling {
    const { chunk, run } = this;
    return new ChunkFilling(run, this.parts, {
      algorithm,
      itemCount: run.carry.replaying > 0 ? 1 : chunk.itemCount,
      timeLimit: chunk.timeLimit > 0 && !algorithm ? 1000 * chunk.timeLimit : Infinity,
      concurrency: this.#isRedoing ? 1 : (run.step.settings.itemConcurrency ?? 1),
    });
  }

  #mayReadAhead(): boolean {
    const { carry, control, values } = this.run;
    if (!this.#isPipelined || this.#isRedoing || carry.replaying > 0 || control.ending) return false;
    // The first write shows whether the writing side has a use for the same values.
    if (this.#isFirstChunk && values.areUsedInReading) return false;
    if (!values.contested) return true;
    warnOfNoPipeline(this.run, `both the reading and the writing of a chunk use ${values.contested}`);
    this.#isPipelined = false;
    return false;
  }

  /** Starts to fill the next chunk. Gives the reader's checkpoint for this one, which is now or never. */
  async #readAhead(): Promise<string | null> {
    const readerCheckpoint = await this.#streams.checkpointOf('reader');
    if (!this.#mayReadAhead()) return readerCheckpoint;
    const ahead = this.#newFilling(undefined);
    this.run.values.beginReadAhead(ahead);
    this.#ahead = this.run.overlap.filling = ahead;
    ahead.start();
    return readerCheckpoint;
  }

  /**
   * Waits for the calls that are under way, and throws away what was read ahead. Tells whether there was any. The
   * transaction that is then open may hold its statements, and must be rolled back.
   */
  async #endCalls(how: 'abort' | 'await'): Promise<boolean> {
    const { context, database, overlap, values } = this.run;
    const ahead = this.#ahead;
    const { filling } = overlap;
    if (!filling) return false;
    if (ahead) database.begin();
    const ended = filling.end();
    if (how === 'abort' && !filling.isIdle) overlap.abortCalls();
    await ended;
    this.#ahead = overlap.filling = undefined;
    if (!ahead) return false;
    subtractCounts(context.metrics, ahead.items.counts);
    values.endReadAhead('undo');
    return true;
  }

  /** Takes the step back to its last commit after a chunk that was given up, or rethrows. Tells whether it is still open. */
  async #goBack(error: unknown, retriesBefore: number): Promise<boolean> {
    const { run } = this;
    if (!(error instanceof ChunkAbandoned || error instanceof RollbackForRetry || error instanceof RedoInOrder))
      throw error;
    // With the reader left where it is, another chunk would pass over this one's items.
    if (error instanceof ChunkAbandoned && !run.control.ending) throw error;
    // An artifact has kept the error from the first time.
    if (error instanceof RedoInOrder && (this.#isRedoing || run.overlap.filling !== this.#current)) throw error;
    await this.#endCalls(run.control.ending ? 'abort' : 'await');
    if (run.database.lost) throw run.database.lost;
    if (await run.isHandedOver()) {
      await this.#abandonChunk();
      return false;
    }
    if (error instanceof RollbackForRetry) {
      await this.#prepareReplay(error.reason);
      return true;
    }
    run.carry.retries = retriesBefore;
    if (error instanceof RedoInOrder) {
      await this.#prepareRedo(error);
    } else {
      this.#inChunk = false;
      await this.parts.committed.rollback(0);
    }
    return true;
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
    if (await this.run.isHandedOver()) throw new ChunkAbandoned();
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

  /** A failed commit is a failed write. It has cost the transaction, so it cannot be retried in place. */
  async #commit(
    written: unknown[] | undefined,
    earlyCheckpoint: string | null | undefined,
    exceededTimeout: number | undefined,
  ): Promise<void> {
    const { committed } = this.parts;
    const { database, context } = this.run;
    const readerCheckpoint =
      earlyCheckpoint === undefined ? await this.#streams.checkpointOf('reader') : earlyCheckpoint;
    const writerCheckpoint = await this.#streams.checkpointOf('writer');
    try {
      if (exceededTimeout) throw transactionTimedOut(exceededTimeout);
      await this.#save({ readerCheckpoint, writerCheckpoint }, 1);
    } catch (thrown) {
      const error = toError(thrown);
      if (isFatal(error)) throw error;
      const hasReadAhead = await this.#endCalls(this.parts.policy.canRecover ? 'await' : 'abort');
      await database.rollback(true);
      database.begin();
      if (written && !exceededTimeout) await this.#explainCommitError(written, error);
      this.#writing.takeBack(committed.checkpoint.metrics.writeCount);
      committed.takeBackJobState();
      if (await this.#write.handle(written ?? [], error, false)) throw new RollbackForRetry(error);
      context.metrics.rollbackCount++;
      this.run.scope.warnings.add(this.run.place, 'COMMIT_SKIPPED', commitSkipped);
      await this.#commitPastSkippedWrite(readerCheckpoint);
      if (hasReadAhead) await this.#takeReaderBack('the commit of the chunk before it failed');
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
    carry.replaying = Math.max(carry.replaying, this.#current?.items.touched ?? 0);
    await firstErrorOf((onError) => this.#rollBack(reason, onError));
    await this.parts.policy.backOff();
    if (!this.run.control.ending) await this.#open(['writer', 'reader']);
  }

  /** The writer has seen nothing of the chunk, and stays open. */
  async #prepareRedo(redo: RedoInOrder): Promise<void> {
    const { run } = this;
    await checkRereading(run, this.parts.reader, this.parts.committed.checkpoint, redo.reason);
    run.scope.warnings.add(run.place, 'CHUNK_REDONE', redo.message);
    await firstErrorOf((onError) => this.#rollBack(redo, onError, ['reader']));
    this.#isRedoing = true;
    await this.#readAgain();
  }

  /** Between two chunks, for a reader that is ahead of its checkpoint. */
  async #takeReaderBack(reason: string): Promise<void> {
    this.#inChunk = false;
    await checkRereading(this.run, this.parts.reader, this.parts.committed.checkpoint, reason);
    this.run.database.begin();
    await firstErrorOf((onError) => this.#streams.close(onError, ['reader']));
    await this.parts.committed.rollback(0);
    await this.#readAgain();
  }

  /** With a new processor, as after a restart: the old one may remember items and rows that have been rolled back. */
  async #readAgain(): Promise<void> {
    this.parts.processor = await this.run.host.createOptional<ItemProcessor>(this.chunk.processor, 'processItem');
    await this.#open(['reader']);
  }

  async #rollBack(error: Error, onError: (error: Error) => void, streams?: readonly Stream[]): Promise<void> {
    const wasInChunk = this.#inChunk;
    this.#inChunk = false;
    await this.#streams.close(onError, streams);
    if (wasInChunk) await this.run.listeners.callEach('onError', onError, error);
    await this.parts.committed.rollback(wasInChunk ? 1 : 0);
  }

  async #open(order: readonly Stream[]): Promise<void> {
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
    await this.run.carry.committing(commits, () =>
      this.parts.committed.commit(streams, commits, this.#ahead?.items.counts),
    );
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
