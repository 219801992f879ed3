import type { Store } from '../../database/store.js';
import type { StoredValue } from '../../model/secrets/stored-parameters.js';
import type { Ownership } from '../ownership/ownership.js';
import { isInRunOf } from './runs.js';
import { type Attempt, attemptColumns } from './step-executions.js';

/** What a step's attempt, a decider or a job's listeners changed in `job.state`. */
export interface ElementChanges {
  elementId: string;
  jobState: string | null;
  /** Whether it is in the run of the execution that asks, with no restart by a person since. */
  isInRun: boolean;
}

/** SQL that tells whether the instance of the execution `e` has any `job.state` from an earlier execution. */
export function hasJobState({ schema }: Store, e: string): string {
  return `(${e}.is_restart and exists (
    select from ${schema}.job_execution earlier where earlier.instance_id = ${e}.instance_id and (
      exists (select from ${schema}.step_execution where execution_id = earlier.id and job_state is not null)
      or exists (select from ${schema}.element_end where execution_id = earlier.id and job_state is not null))))`;
}

/** The attempts at steps that changed the state of an execution's instance. Their last commit may be pending. */
export function attemptsWithChanges(store: Store, executionId: number): Promise<(Attempt & ElementChanges)[]> {
  return store.query(
    `select ${attemptColumns}, s.step_name as "elementId", ${rowsIn(store, 'step_execution')} order by s.id`,
    [executionId],
  );
}

/** The changes that were made outside any step. */
export function changesBetweenSteps(store: Store, executionId: number): Promise<ElementChanges[]> {
  return store.query(
    `select s.job_state as "jobState", s.element_id as "elementId", ${rowsIn(store, 'element_end')} order by e.id`,
    [executionId],
  );
}

function rowsIn(store: Store, table: string): string {
  const { schema } = store;
  return `${isInRunOf(store, 'e', 'own')} as "isInRun"
    from ${schema}.job_execution own join ${schema}.job_execution e on e.instance_id = own.instance_id
    join ${schema}.${table} s on s.execution_id = e.id where own.id = $1 and s.job_state is not null`;
}

/** Stores the changes of a job's listeners, or those of a decider together with its answer. Safe to repeat. */
export async function saveChanges(
  store: Store,
  execution: Ownership,
  { elementId, jobState, answer }: { elementId: string; jobState: string; answer?: StoredValue },
): Promise<void> {
  await store.query(
    `insert into ${store.schema}.element_end (execution_id, element_id, job_exit_status, job_state)
     select $1, $3, $4, $5 from ${store.schema}.assert_execution_owner($1, $2) on conflict do nothing`,
    [execution.id, execution.epoch, elementId, JSON.stringify(answer), jobState],
  );
}
