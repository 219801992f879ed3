import type { StepRun } from '../step-run.js';
import type { ChunkArtifacts } from './chunk-items.js';
import { listenersOfSide } from './overlap.js';

/** Whether a step reads each chunk during the write of the one before: when asked to, or when nobody could tell. */
export function isPipelined(run: StepRun, { reader, processor, writer }: ChunkArtifacts): boolean {
  const { step, listeners } = run;
  // Both are called after each commit, and go by what has been read up to then.
  const observer = step.chunk?.checkpointAlgorithm ? 'checkpoint algorithm' : step.partition?.collector && 'collector';
  if (step.settings.pipeline && observer) warnOfNoPipeline(run, `its ${observer} must see each chunk by itself`);
  if (observer) return false;
  if (step.settings.pipeline !== undefined) return step.settings.pipeline;
  const hasListeners = Object.values(listenersOfSide).some((methods) => methods.some((name) => listeners.has(name)));
  return reader.canPipeline === true && writer.canPipeline === true && !processor && !hasListeners;
}

export function warnOfNoPipeline(run: StepRun, reason: string): void {
  const message = `batchwright.pipeline has no effect, because ${reason}. The step does one chunk at a time.`;
  run.scope.warnings.add(run.place, 'PIPELINE_UNUSED', message);
}
