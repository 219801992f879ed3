import { jobExitStatusAfter, saveJobExitStatus } from '../../repository/executions/carried-state.js';
import { exitStatusText } from '../execution/execution-scope.js';
import type { FlowScope } from './flow-scope.js';

/** Keeps the job's exit status as an element leaves it, for a successor that will not run the element again. */
export async function keepJobExitStatus({ scope, job }: FlowScope, elementId: string): Promise<void> {
  const { executionId, recoverable } = scope.facts;
  const exitStatus = exitStatusText(job.exitStatus);
  if (exitStatus === null || !recoverable) return;
  const stored = scope.storeExitStatus(exitStatus);
  await scope.persistently(() => saveJobExitStatus(scope.services.store, executionId, elementId, stored));
}

/** Sets the job's exit status as the element left it earlier in this run, and gives it. Undefined if it left none. */
export async function recallJobExitStatus({ scope, job }: FlowScope, elementId: string): Promise<string | undefined> {
  const { executionId, isRestart } = scope.facts;
  if (!isRestart) return undefined;
  const stored = await scope.persistently(() => jobExitStatusAfter(scope.services.store, executionId, elementId));
  if (stored === undefined) return undefined;
  job.exitStatus = scope.restoreExitStatus(stored);
  return job.exitStatus;
}
