import {
  JobExecutionAlreadyCompleteError,
  JobExecutionNotMostRecentError,
  JobRestartError,
} from '../model/errors/operator-errors.js';
import type { ExecutionState } from '../repository/executions/execution-ends.js';
import { noSuchExecution } from './operator-arguments.js';

/** Section 10.8: only the latest execution of an instance can be restarted, and only when it is FAILED or STOPPED. */
export function checkRestartable(id: number, state: ExecutionState | undefined): void {
  if (!state) throw noSuchExecution(id);
  const { batchStatus, latestId } = state;
  if (latestId !== id) {
    throw new JobExecutionNotMostRecentError(
      `Execution ${id} has been restarted already. The latest is execution ${latestId}.`,
    );
  }
  if (batchStatus === 'COMPLETED') {
    throw new JobExecutionAlreadyCompleteError(`Execution ${id} is COMPLETED. To run the job again, start it anew.`);
  }
  if (batchStatus === 'ABANDONED') throw new JobRestartError(`Execution ${id} is ABANDONED. Start the job anew.`);
  if (batchStatus !== 'FAILED' && batchStatus !== 'STOPPED') {
    throw new JobRestartError(`Execution ${id} is still ${batchStatus}. Stop it, or wait for it to end.`);
  }
}
