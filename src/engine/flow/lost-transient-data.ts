import type { RunningJob } from '../hosting/contexts.js';
import type { ExecutionScope } from '../execution/execution-scope.js';

const message =
  'job.transientUserData was read after an interruption, and what the steps before that had put there is gone. Keep such data in job.state, which is stored, or set it in beforeJob.';

/** For a successor that passes over code which may have set `job.transientUserData`. */
export function warnOfLostTransientData({ scope, job }: { scope: ExecutionScope; job: RunningJob }): void {
  job.watchForUnsetData(() => scope.warnings.add(scope.place, 'TRANSIENT_DATA_LOST', message));
}
