import type { RejectedRecord } from '../../model/executions/execution.js';
import type { Page } from '../../model/executions/queries.js';
import { otherRunsWithRejects, rejectsOfExisting } from '../../repository/executions/rejected-records.js';
import type { LogPlace } from '../execution/execution-log.js';
import type { ExecutionScope } from '../execution/execution-scope.js';

/** A page of a run's rejects. A job that was restarted has some in each run, and a replay of one must not pass for all. */
export async function readRejects(
  scope: ExecutionScope,
  place: LogPlace,
  executionId: number,
  page: Page = {},
): Promise<RejectedRecord[]> {
  const { store } = scope.services;
  const others = page.after ? [] : await scope.persistently(() => otherRunsWithRejects(store, executionId));
  for (const other of others) {
    const message =
      `The job of execution ${executionId} was restarted, and its execution ${other} has set records aside too. ` +
      'They are not read here: replay that execution as well.';
    scope.warnings.add(place, 'MORE_REJECTS', message);
  }
  return scope.persistently(() => rejectsOfExisting(store, executionId, page));
}
