import type { EndStatus } from '../model/batch-status.js';
import { runChunkStep } from './chunk/run-chunk-step.js';
import { faultAt } from './fault-at.js';
import { runBatchlet } from './run-batchlet.js';
import type { StepRun } from './step-run.js';

/** Runs the batchlet or the chunk of a step, or of one partition. */
export async function runStepBody(run: StepRun, afterCommit?: () => Promise<void>): Promise<EndStatus> {
  const { step } = run;
  if (step.batchlet) return runBatchlet(run, step.batchlet);
  if (step.chunk) return runChunkStep(run, step.chunk, afterCommit);
  throw faultAt(
    run.scope,
    step,
    'NOTHING_TO_RUN',
    `step "${step.id}" has nothing to run. Add a <batchlet> or a <chunk>.`,
  );
}
