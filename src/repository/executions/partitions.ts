import type { Store } from '../../database/store.js';
import type { StoredError } from '../../model/executions/execution.js';
import { LeaseLostError } from '../../model/errors/runtime-errors.js';
import type { StoredParameters } from '../../model/secrets/stored-parameters.js';
import type { Ownership } from '../ownership/ownership.js';
import { type Attempt, attemptColumns, type StepState } from './step-executions.js';

export interface PartitionAttempt extends Attempt {
  partition: number;
  error: StoredError | null;
  advanced: boolean;
}

const partitionColumns = `${attemptColumns}, s.partition, s.error, s.advanced`;

/** The last attempt at each partition of a plan, in any execution. */
export function lastPartitionAttempts(store: Store, planId: number): Promise<PartitionAttempt[]> {
  return store.query<PartitionAttempt>(
    `select distinct on (s.partition) ${partitionColumns} from ${store.schema}.step_execution s
     where s.plan_id = $1 and s.parent_id is not null order by s.partition, s.id desc`,
    [planId],
  );
}

export function partitionAttempts(store: Store, ids: readonly number[]): Promise<PartitionAttempt[]> {
  return store.query<PartitionAttempt>(
    `select ${partitionColumns} from ${store.schema}.step_execution s where s.id = any ($1) order by s.end_time`,
    [ids],
  );
}

export async function savePlan(
  store: Store,
  parent: Ownership,
  plan: {
    planId: number;
    partitions: number;
    toRun: number;
    userData: string | null;
    jobState: { changes: string | null; whole: string | null };
  },
): Promise<void> {
  const rows = await store.query(
    `update ${store.schema}.step_execution set plan_id = $3, partition_count = $4, partitions_to_run = $5, user_data = $6,
       job_state = $7, partitions_job_state = $8
     where id = $1 and epoch = $2 returning id`,
    [
      parent.id,
      parent.epoch,
      plan.planId,
      plan.partitions,
      plan.toRun,
      plan.userData,
      plan.jobState.changes,
      plan.jobState.whole,
    ],
  );
  if (rows.length === 0) throw new LeaseLostError();
}

export interface NewPartition {
  partition: number;
  attempt: number;
  state: StepState;
  properties: StoredParameters | undefined;
}

/** Creates a partition for any worker to claim. It locks the execution, so a cut-off cannot miss it. Safe to repeat. */
export async function insertPartition(
  store: Store,
  execution: Ownership,
  parentId: number,
  { partition, attempt, state, properties }: NewPartition,
): Promise<number> {
  const [row] = await store.prepared<{ id: number }>(
    `with execution as (select from ${store.schema}.job_execution where id = $1 and epoch = $2 for share)
     insert into ${store.schema}.step_execution as s (execution_id, step_name, parent_id, plan_id, batch_status,
       partition, attempt, partition_properties, reader_checkpoint, writer_checkpoint, user_data)
     select execution_id, step_name, id, plan_id, 'STARTING', $4, $5, $6, $7, $8, $9
     from ${store.schema}.step_execution, execution where id = $3
     on conflict (execution_id, step_name, coalesce(partition, -1), attempt) do update set epoch = s.epoch
     returning id`,
    [
      execution.id,
      execution.epoch,
      parentId,
      partition,
      attempt,
      properties && JSON.stringify(properties),
      state.readerCheckpoint,
      state.writerCheckpoint,
      state.userData,
    ],
  );
  if (!row) throw new LeaseLostError();
  return row.id;
}

/** Asks partitions to stop, wherever they run. Those that no one has taken stop at once. */
export async function stopPartitions(store: Store, ids: readonly number[]): Promise<void> {
  await store.query(
    `update ${store.schema}.step_execution
     set batch_status = case when owner is null then 'STOPPED' else 'STOPPING' end,
       exit_status = case when owner is null then 'STOPPED' end,
       end_time = case when owner is null then clock_timestamp() end, partition_properties = null
     where id = any ($1) and batch_status in ('STARTING', 'STARTED')`,
    [ids],
  );
}
