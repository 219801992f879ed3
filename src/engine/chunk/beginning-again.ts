import type { ItemReader } from '../../artifacts/interfaces/step-artifacts.js';
import { BatchRuntimeError, messageOf } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import { type Metrics, sumMetrics } from '../../model/executions/metrics.js';
import { attemptsBeforePartition, attemptsBeforeStep } from '../../repository/executions/counted-attempts.js';
import { isTimersRetry } from '../../repository/executions/timers-retry.js';
import type { StepRun } from '../step/step-run.js';

// What happens when a reader that keeps no checkpoint is about to begin again. Its `canBeginAgain` decides.

const remedy = 'Give the reader a checkpointInfo(), or canBeginAgain: true if reading items twice does no harm.';

/** Before a step's first chunk. Only a person's restart takes a reader that cannot begin again past this. */
export async function checkBeginningAgain(run: StepRun, reader: ItemReader): Promise<void> {
  const { scope, state, earlier, ownership, context } = run;
  const { store } = scope.services;
  const { canBeginAgain } = reader;
  if (canBeginAgain || state.readerCheckpoint !== null) return;
  if (canBeginAgain === undefined && earlier.metrics.writeCount > 0)
    return warn(run, earlier.metrics, 'an interruption');
  if (!scope.facts.isRestart && !earlier.exist) return;

  const attemptsBefore = context.partition === null ? attemptsBeforeStep : attemptsBeforePartition;
  const attempts = await scope.persistently(() => attemptsBefore(store, ownership.id));
  const done = sumMetrics(attempts.filter(({ isKept }) => !isKept).map(({ metrics }) => metrics));
  if (done.readCount === 0) return;
  if (canBeginAgain === undefined) return warn(run, done, 'a restart');
  const isUnattended =
    earlier.metrics.readCount > 0 || (await scope.persistently(() => isTimersRetry(store, scope.facts.executionId)));
  if (!isUnattended) return warn(run, done, 'a restart');
  const message =
    `Step "${run.step.id}" had written ${done.writeCount} items, and its reader keeps no checkpoint, so going on ` +
    `would read from the start. Remove what it wrote, then restart it yourself. ${remedy}`;
  throw fatal(new BatchRuntimeError('READER_CANNOT_RESUME', message));
}

/** Before a rollback for a retry. A reader that cannot go back would repeat earlier chunks, or lose this one. */
export async function checkRollback(
  run: StepRun,
  reader: ItemReader,
  committed: { readerCheckpoint: string | null; metrics: Metrics },
  reason: Error,
): Promise<void> {
  if (reader.canBeginAgain || committed.readerCheckpoint !== null) return;
  if (reader.canBeginAgain === undefined) return reader.open ? warn(run, committed.metrics, 'a rollback') : undefined;
  if (await isBeforeFirstCheckpoint(reader, committed.metrics)) return;
  const message =
    `Step "${run.step.id}" cannot retry a chunk, because its reader keeps no checkpoint to go back to. ${remedy} ` +
    `The error was: ${messageOf(reason)}`;
  throw fatal(new BatchRuntimeError('READER_CANNOT_RESUME', message, { cause: reason }));
}

/** Before items are read again though no retry asked for it. No reader may lose or repeat any for that. */
export async function checkRereading(
  run: StepRun,
  reader: ItemReader,
  committed: { readerCheckpoint: string | null; metrics: Metrics },
  reason: string,
): Promise<void> {
  if (committed.readerCheckpoint !== null) return;
  if (await isBeforeFirstCheckpoint(reader, committed.metrics)) return;
  const message =
    `Step "${run.step.id}" has to read a chunk again, because ${reason}, but its reader keeps no checkpoint to go ` +
    'back to. Give it a checkpointInfo(), or do without batchwright.pipeline and batchwright.itemConcurrency.';
  throw fatal(new BatchRuntimeError('READER_CANNOT_RESUME', message));
}

/** Whether the reader does keep a checkpoint, and has merely had no chunk committed yet. */
async function isBeforeFirstCheckpoint(reader: ItemReader, committed: Metrics): Promise<boolean> {
  return committed.readCount === 0 && ((await reader.checkpointInfo?.()) ?? null) !== null;
}

/**
 * Fails instead where the items are staged, since nobody can take the doubles out of a staging table. Nor may it be
 * emptied: the reader may leave its items out by itself.
 */
async function warn(run: StepRun, { writeCount }: Metrics, event: string): Promise<void> {
  if (writeCount === 0) return;
  if (await run.leftovers.holdsItems()) {
    const message =
      `Step "${run.step.id}" has staged ${writeCount} items, and its reader keeps no checkpoint, so going on after ` +
      `${event} would stage them twice. Its table has not been changed: start the job anew. ${remedy}`;
    throw fatal(new BatchRuntimeError('READER_CANNOT_RESUME', message));
  }
  const message = `The reader keeps no checkpoint, so it began again after ${event}, when ${writeCount} items had been written. Unless it leaves those out by itself, they were written twice: give it a checkpointInfo().`;
  run.scope.warnings.add(run.place, 'READER_BEGAN_AGAIN', message);
}
