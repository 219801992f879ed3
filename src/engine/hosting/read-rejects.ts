import { didYouMean } from '../../model/errors/suggestion.js';
import type { RejectedRecord } from '../../model/executions/execution.js';
import {
  otherRunsWithRejects,
  rejectsOfExisting,
  type RejectsPage,
  stepsThatRan,
} from '../../repository/executions/rejected-records.js';
import type { LogPlace } from '../execution/execution-log.js';
import type { ExecutionScope } from '../execution/execution-scope.js';

/** A page of a run's rejects. A job that was restarted has some in each run, and a replay of one must not pass for all. */
export async function readRejects(
  scope: ExecutionScope,
  place: LogPlace,
  executionId: number,
  page: RejectsPage = {},
): Promise<RejectedRecord[]> {
  const { store } = scope.services;
  const others = page.after ? [] : await scope.persistently(() => otherRunsWithRejects(store, executionId));
  for (const other of others) {
    const message =
      `The job of execution ${executionId} was restarted, and its execution ${other} has set records aside too. ` +
      'They are not read here: replay that execution as well, unless you already have.';
    scope.warnings.add(place, 'MORE_REJECTS', message);
  }
  const records = await scope.persistently(() => rejectsOfExisting(store, executionId, page));
  if (records.length === 0 && !page.after && page.step !== undefined) {
    const steps = await scope.persistently(() => stepsThatRan(store, executionId));
    // No error, since the job may have that step on a branch that it did not take.
    if (!steps.includes(page.step)) {
      const finding = `No step "${page.step}" ran in execution ${executionId}, so none of its rejects were read.`;
      scope.warnings.add(place, 'STEP_NEVER_RAN', finding + (didYouMean(page.step, steps) || ' Check the name.'));
    }
  }
  return records;
}
