import type { StepRun } from '../step/step-run.js';
import type { ChunkArtifacts } from './chunk-items.js';
import type { ErrorPolicy } from './error-policy.js';
import { listenersOfSide } from './overlap.js';

/** Whether a step reads each chunk during the write of the one before: when asked to, or when nobody could tell. */
export function isPipelined(run: StepRun, { reader, processor, writer }: ChunkArtifacts): boolean {
  const { step } = run;
  // Both are called after each commit, and go by what has been read up to then.
  const observer = step.chunk?.checkpointAlgorithm ? 'checkpoint algorithm' : step.partition?.collector && 'collector';
  if (step.settings.pipeline && observer) warnOfNoPipeline(run, `its ${observer} must see each chunk by itself`);
  if (observer) return false;
  if (step.settings.pipeline !== undefined) return step.settings.pipeline;
  return !processor && isUnobserved(run, { reader, writer });
}

/**
 * Whether a chunk's write may reach the database only with its commit. A failure must then end the step, since it has
 * cost the whole transaction, and nobody may hear of the write's success before it.
 */
export function mayWriteWithCommit(run: StepRun, { reader, writer }: ChunkArtifacts, policy: ErrorPolicy): boolean {
  const { chunk, settings } = run.step;
  const isTimed = Boolean(chunk?.checkpointAlgorithm ?? settings.transactionTimeout);
  // A writer of writers goes by the outcome of each.
  if (policy.canRecover || isTimed || settings.pipeline === false || writer.useSavepoints) return false;
  return isUnobserved(run, { reader, writer });
}

function isUnobserved({ listeners }: StepRun, { reader, writer }: Pick<ChunkArtifacts, 'reader' | 'writer'>): boolean {
  const hasListeners = Object.values(listenersOfSide).some((methods) => methods.some((name) => listeners.has(name)));
  return reader.canPipeline === true && writer.canPipeline === true && !hasListeners;
}

export function warnOfNoPipeline(run: StepRun, reason: string): void {
  const message = `batchwright.pipeline has no effect, because ${reason}. The step does one chunk at a time.`;
  run.scope.warnings.add(run.place, 'PIPELINE_UNUSED', message);
}
