import type { EndStatus } from '../../model/executions/batch-status.js';
import { runChunkStep } from '../chunk/run-chunk-step.js';
import { faultAt } from '../execution/fault-at.js';
import { warnOfLostStepData } from '../flow/lost-transient-data.js';
import { runBatchlet } from './run-batchlet.js';
import type { StepRun } from './step-run.js';

/** Runs the batchlet or the chunk of a step, or of one partition. It completes only if its writes are still there. */
export async function runStepBody(run: StepRun, afterCommit?: () => Promise<void>): Promise<EndStatus> {
  const { step, database } = run;
  if (step.batchlet) {
    const status = await runBatchlet(run, step.batchlet);
    if (status === 'COMPLETED') await database.confirmWrites();
    return status;
  }
  if (step.chunk) {
    warnOfLostStepData(run);
    const status = await runChunkStep(run, step.chunk, afterCommit);
    if (status === 'COMPLETED') await database.receipts.check();
    return status;
  }
  throw faultAt(
    run.scope,
    step,
    'NOTHING_TO_RUN',
    `step "${step.id}" has nothing to run. Add a <batchlet> or a <chunk>.`,
  );
}
