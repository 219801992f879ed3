import { type ArtifactContext, BatchRuntimeError, fatal, type StepContext } from '../../../artifacts/index.js';
import type { PostgresWriterOptions } from '../writing/writer-properties.js';

/** By the step's metrics, which are one object even where each artifact has a `step` of its own. */
const incrementalSteps = new WeakSet<StepContext['metrics']>();

/** For a reader that leaves out the rows of earlier runs, when it opens. */
export function announceOnlyNewRows(step: StepContext): void {
  incrementalSteps.add(step.metrics);
}

/** Replacing a table with what is new would delete the rows of all earlier runs, and no run would read them again. */
export function checkReplacesWithAll({ step, property }: ArtifactContext, options: PostgresWriterOptions): void {
  if (options.mode !== 'replace' || options.keepOnlyNew || !incrementalSteps.has(step.metrics)) return;
  const problem =
    `the reader is "incremental", so mode="replace" would leave only this run's rows in ${options.table}. To keep the ` +
    'others, write with onConflict="update" instead. If the table is meant to hold only what is new, set "keepOnlyNew".';
  throw fatal(new BatchRuntimeError('INCREMENTAL_REPLACE', `${property.where}: ${problem}`));
}
