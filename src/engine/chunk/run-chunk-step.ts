import type {
  CheckpointAlgorithm,
  ItemProcessor,
  ItemReader,
  ItemWriter,
} from '../../artifacts/interfaces/step-artifacts.js';
import type { Chunk } from '../../jsl/job.js';
import type { EndStatus } from '../../model/executions/batch-status.js';
import { ConnectionLostError } from '../../model/errors/runtime-errors.js';
import { mostLosses } from '../../repository/executions/execution-ends.js';
import { type RateLimiter, rateLimiterOf } from '../rate-limit/rate-limiter.js';
import type { StepRun } from '../step/step-run.js';
import { checkBeginningAgain } from './beginning-again.js';
import { ChunkLoop } from './chunk-loop.js';
import { CommittedState } from './committed-state.js';
import { ErrorPolicy } from './error-policy.js';
import { savepointsOf } from './savepoints.js';

/** Runs a chunk step or one partition of it. */
export async function runChunkStep(run: StepRun, chunk: Chunk, afterCommit?: () => Promise<void>): Promise<EndStatus> {
  warnOfShortChunks(run, chunk);
  const limiter = rateLimiterOf(run);
  try {
    return await runPastLostConnections(run, chunk, limiter, afterCommit);
  } finally {
    await limiter?.close();
  }
}

/**
 * When a connection breaks, it learns what was committed and goes on from there with new artifacts, as a restart would.
 * So foreground and non-restartable jobs survive it too.
 */
async function runPastLostConnections(
  run: StepRun,
  chunk: Chunk,
  limiter: RateLimiter | undefined,
  afterCommit: (() => Promise<void>) | undefined,
): Promise<EndStatus> {
  const { host, context, control } = run;
  const policy = new ErrorPolicy(run, chunk);
  const committed = new CommittedState(run);
  for (let losses = 0, isFirst = true; ; isFirst = false) {
    const reader = await host.create<ItemReader>(chunk.reader, 'readItem');
    if (isFirst) await checkBeginningAgain(run, reader);
    const processor = await host.createOptional<ItemProcessor>(chunk.processor, 'processItem');
    const writer = await host.create<ItemWriter>(chunk.writer, 'writeItems');
    writer.useSavepoints?.(savepointsOf(run));
    const algorithm = await host.createOptional<CheckpointAlgorithm>(chunk.checkpointAlgorithm, 'isReadyToCheckpoint');
    const positionBefore = committed.checkpoint.readerCheckpoint;
    try {
      await new ChunkLoop(run, chunk, {
        reader,
        processor,
        writer,
        algorithm,
        policy,
        limiter,
        committed,
        afterCommit,
      }).runToEnd();
      return context.drained && (!control.stopping || control.isLeaving) ? 'COMPLETED' : 'STOPPED';
    } catch (error) {
      // An artifact that waits, as for a mark or for a storage to come back, can answer a stop in no other way.
      if (control.isAnswerToStop(error)) return 'STOPPED';
      if (!(error instanceof ConnectionLostError)) throw error;
      await committed.reload();
      const { readerCheckpoint, metrics } = committed.checkpoint;
      losses = readerCheckpoint === positionBefore ? losses + 1 : 0;
      // A reader that keeps no checkpoint would begin again, and write its first chunks twice.
      if (losses >= mostLosses || (readerCheckpoint === null && metrics.commitCount > 0)) throw error;
      context.drained = false;
      run.scope.services.log.warn(run.place, 'lost its database connection, and goes on from its last checkpoint');
      // After a failover, the address may lead to a standby for a while.
      if (losses > 1) await control.pause(250 * 2 ** losses);
    }
  }
}

function warnOfShortChunks({ step, scope, place }: StepRun, { itemCount }: Chunk): void {
  const { itemConcurrency = 1 } = step.settings;
  if (itemCount >= itemConcurrency) return;
  const message =
    `item-count is ${itemCount}, so only that many of the ${itemConcurrency} calls that batchwright.itemConcurrency ` +
    'allows can be under way: a chunk waits for its calls before the next begins. Raise item-count, or leave it out.';
  scope.warnings.add(place, 'CONCURRENCY_LIMITED', message);
}
