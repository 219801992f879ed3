import {
  attemptsWithChanges,
  changesBetweenSteps,
  saveChanges,
} from '../../repository/executions/job-state-changes.js';
import { settle } from '../../repository/transactions/pending-commits.js';
import type { FlowScope } from '../flow/flow-scope.js';

/** Reads what the instance's earlier executions left in `job.state`. */
export async function loadJobState({ scope, job }: FlowScope): Promise<void> {
  const { store, databases } = scope.services;
  const { executionId } = scope.facts;
  const history = await scope.persistently(() => changesBetweenSteps(store, executionId));
  for (const attempt of await scope.persistently(() => attemptsWithChanges(store, executionId))) {
    const dependsOnDatasource = attempt.pending && attempt.pending.previous.jobState !== attempt.jobState;
    const { jobState = null } = dependsOnDatasource ? await settle(databases, attempt) : attempt;
    history.push({ ...attempt, jobState });
  }
  job.shared.load(history);
}

/** Stores what the job's listeners changed. In a successor, what they changed the first time stands instead. */
export async function keepListenersChanges(flow: FlowScope, method: 'beforeJob' | 'afterJob'): Promise<void> {
  // No element has such an id, since ids are trimmed.
  const elementId = ` ${method}`;
  if (!flow.job.shared.replay(elementId)) await keepChanges(flow, elementId);
}

/** Stores what was changed outside any step, if anything was. A decider's changes are one write with its `answer`. */
export async function keepChanges(
  { scope, job, ownership }: FlowScope,
  elementId: string,
  answer?: string,
): Promise<void> {
  const jobState = job.shared.changes();
  if (jobState === null) return;
  const changes = { elementId, jobState, answer: answer === undefined ? undefined : scope.storeExitStatus(answer) };
  await scope.persistently(() => saveChanges(scope.services.store, ownership, changes));
  job.shared.saved = jobState;
  job.shared.settle();
}
