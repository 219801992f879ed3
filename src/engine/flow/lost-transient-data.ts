import type { RunningJob } from '../hosting/contexts.js';
import type { ExecutionScope } from '../execution/execution-scope.js';
import type { StepRun } from '../step/step-run.js';

const ofJob =
  'job.transientUserData was read after an interruption, and what the steps before that had put there is gone. Keep such data in job.state, which is stored, or set it in beforeJob.';
const ofStep =
  'step.transientUserData was read after an interruption, and what the chunks before that had put there is gone. A cache loses nothing by that, but a total does: keep it in step.persistentUserData, which is stored.';

/** For a successor that passes over code which may have set `job.transientUserData`. */
export function warnOfLostTransientData({ scope, job }: { scope: ExecutionScope; job: RunningJob }): void {
  job.watchForUnsetData(() => scope.warnings.add(scope.place, 'TRANSIENT_DATA_LOST', ofJob));
}

/** For a step or partition that goes on from chunks which may have set `step.transientUserData`. */
export function warnOfLostStepData({ scope, context, place, earlier }: StepRun): void {
  if (earlier.metrics.commitCount === 0) return;
  context.watchForUnsetData(() => scope.warnings.add(place, 'TRANSIENT_DATA_LOST', ofStep));
}
