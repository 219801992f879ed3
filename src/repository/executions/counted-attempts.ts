import type { Store } from '../../database/store.js';
import type { Metrics } from '../../model/executions/metrics.js';
import { isInRunOf } from './runs.js';

/** An attempt at a step or partition whose work a later one builds on. */
export interface CountedAttempt {
  id: number;
  executionId: number;
  metrics: Partial<Metrics>;
  /** Whether it is in the run of the step that asks, with no restart by a person since. */
  isInRun: boolean;
  /** False when its reader keeps no checkpoint, so that the next attempt reads the same items again. */
  isKept: boolean;
}

/** The earlier attempts at a step that has no partitions, since it last completed. Oldest first. */
export function attemptsBeforeStep(store: Store, stepId: number): Promise<CountedAttempt[]> {
  const { schema } = store;
  return countedAttempts(
    store,
    stepId,
    `e.instance_id = own_execution.instance_id and s.step_name = own.step_name and s.parent_id is null and s.id < own.id
     and not exists (
       select from ${schema}.job_execution later join ${schema}.step_execution done on done.execution_id = later.id
       where later.instance_id = e.instance_id and done.step_name = s.step_name and done.parent_id is null
         and done.batch_status = 'COMPLETED' and done.id >= s.id)`,
  );
}

/** The earlier attempts at a partition. Oldest first. */
export function attemptsBeforePartition(store: Store, partitionId: number): Promise<CountedAttempt[]> {
  const condition =
    's.plan_id = own.plan_id and s.parent_id is not null and s.partition = own.partition and s.id < own.id';
  return countedAttempts(store, partitionId, condition);
}

/** Every attempt at the partitions of a step's plan, in any execution. */
export function attemptsOfPlan(store: Store, stepId: number): Promise<CountedAttempt[]> {
  return countedAttempts(store, stepId, 's.plan_id = own.plan_id and s.parent_id is not null');
}

function countedAttempts(store: Store, ownId: number, condition: string): Promise<CountedAttempt[]> {
  const { schema } = store;
  return store.prepared<CountedAttempt>(
    `select s.id, e.id as "executionId", s.metrics, ${isInRunOf(store, 'e', 'own_execution')} as "isInRun",
       s.reader_checkpoint is not null or s.batch_status = 'COMPLETED' as "isKept"
     from ${schema}.step_execution own join ${schema}.job_execution own_execution on own_execution.id = own.execution_id,
       ${schema}.step_execution s join ${schema}.job_execution e on e.id = s.execution_id
     where own.id = $1 and ${condition} order by s.id`,
    [ownId],
  );
}
