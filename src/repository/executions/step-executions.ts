import type { Store } from '../../database/store.js';
import type { BatchStatus } from '../../model/executions/batch-status.js';
import type { Interruption, Progress, StoredError } from '../../model/executions/execution.js';
import type { Metrics } from '../../model/executions/metrics.js';
import { LeaseLostError } from '../../model/errors/runtime-errors.js';
import type { StoredValue } from '../../model/secrets/stored-parameters.js';
import { endedByOwners, type Ending, endingValues, errorJson } from './execution-ends.js';
import { epochStep, type Ownership } from '../ownership/ownership.js';
import type { PendingCommit } from '../transactions/pending-commits.js';
import type { Receipt } from '../transactions/receipts.js';
import { isInRunOf } from './runs.js';

/** What a step carries from one checkpoint, or one execution, to the next, in serialized form. */
export interface StepState {
  readerCheckpoint: string | null;
  writerCheckpoint: string | null;
  userData: string | null;
}

export interface Checkpoint extends StepState {
  metrics: Metrics;
  /** What this attempt has changed in `job.state`. A pending commit of format 3 lacks it. */
  jobState?: string | null;
}

/** An earlier attempt at a step or partition. */
export interface Attempt extends Checkpoint {
  id: number;
  batchStatus: BatchStatus;
  /** The true one, which is not to be shown. */
  exitStatus: StoredValue | null;
  interruption: Interruption | null;
  pending: PendingCommit | null;
  receipts: Receipt[] | null;
  saves: number;
  owner: string | null;
  planId: number | null;
  partitionCount: number | null;
}

export const noState: StepState = { readerCheckpoint: null, writerCheckpoint: null, userData: null };

export const stateColumns = `s.reader_checkpoint as "readerCheckpoint", s.writer_checkpoint as "writerCheckpoint",
  s.user_data as "userData"`;

export const attemptColumns = `s.id, s.batch_status as "batchStatus", s.interruption,
  coalesce(s.true_exit_status, to_json(s.exit_status)) as "exitStatus",
  s.job_state as "jobState", s.pending, s.receipts, s.saves, s.owner, s.metrics, s.plan_id as "planId", s.partition_count as "partitionCount", ${stateColumns}`;

export interface StepAttempt extends Attempt {
  error: StoredError | null;
  /** Whether the runtime queued a successor for its execution. */
  wasResumed: boolean;
  /** Whether it is in the run of the execution that asks, with no restart by a person since. */
  isInRun: boolean;
}

/** Every attempt at a step in the instance of an execution, newest first. */
export function stepAttempts(store: Store, executionId: number, stepName: string): Promise<StepAttempt[]> {
  const { schema } = store;
  return store.query<StepAttempt>(
    `select ${attemptColumns}, s.error, e.resumed_by is not null as "wasResumed",
       ${isInRunOf(store, 'e', 'own')} as "isInRun"
     from ${schema}.job_execution own join ${schema}.job_execution e on e.instance_id = own.instance_id
     join ${schema}.step_execution s on s.execution_id = e.id
     where own.id = $1 and s.step_name = $2 and s.parent_id is null order by s.id desc`,
    [executionId, stepName],
  );
}

/** Whether an attempt came to the end that it would have had with no interruption, be that a failure. */
export function hasEndedByItself({ batchStatus, interruption }: Attempt): boolean {
  return batchStatus === 'COMPLETED' || (batchStatus === 'FAILED' && (interruption ?? 'timeout') === 'timeout');
}

/** The step of an instance that ended last. */
export async function lastEndedStep(store: Store, instanceId: number): Promise<number[]> {
  const rows = await store.query<{ id: number }>(
    `select s.id from ${store.schema}.job_execution e join ${store.schema}.step_execution s on s.execution_id = e.id
     where e.instance_id = $1 and s.parent_id is null and s.end_time is not null order by s.end_time desc limit 1`,
    [instanceId],
  );
  return rows.map(({ id }) => id);
}

export interface NewStep extends StepState {
  stepName: string;
  /** The timeout with its grace, in milliseconds. */
  timeAllowed?: number;
  planId?: number | null;
  partitionCount?: number | null;
}

/** Records a step's start. Gives nothing when the execution has been asked to stop. Safe to repeat. */
export async function startStep(store: Store, execution: Ownership, step: NewStep): Promise<Ownership | undefined> {
  const [row] = await store.prepared<{ id: number | null; epoch: number }>(
    `with execution as (
       select id, owner, batch_status from ${store.schema}.job_execution where id = $1 and epoch = $2 for share
     ), step as (
       insert into ${store.schema}.step_execution as s (execution_id, owner, batch_status, start_time, epoch, step_name,
         reader_checkpoint, writer_checkpoint, user_data, deadline, plan_id, partition_count)
       select id, owner, 'STARTED', clock_timestamp(), ${epochStep}, $3, $4, $5, $6,
         clock_timestamp() + $7 * interval '1ms', $8, $9
       from execution where batch_status = 'STARTED' or exists (
         select from ${store.schema}.step_execution where execution_id = $1 and step_name = $3)
       on conflict (execution_id, step_name, coalesce(partition, -1), attempt) do update set epoch = s.epoch
       returning id, epoch
     )
     select step.id, step.epoch from execution left join step on true`,
    [
      execution.id,
      execution.epoch,
      step.stepName,
      step.readerCheckpoint,
      step.writerCheckpoint,
      step.userData,
      step.timeAllowed,
      step.planId,
      step.partitionCount,
    ],
  );
  if (!row) throw new LeaseLostError();
  return row.id === null ? undefined : { id: row.id, epoch: row.epoch };
}

/** Whether a step or partition has been asked to stop. */
export async function isStopping(store: Store, { id }: Ownership): Promise<boolean> {
  const text = `select from ${store.schema}.step_execution where id = $1 and batch_status = 'STOPPING'`;
  return (await store.prepared(text, [id])).length > 0;
}

export interface StepResult {
  /** The attempt's changes to `job.state`. With none, those that are stored stand. */
  jobState?: string | null;
  userData: string | null;
  metrics: Metrics;
  progress: Progress | null;
  /** How often the attempt has saved. A repository that knows of fewer saves has lost some of its work. */
  saves: number;
}

export interface StepEnding extends Ending {
  /** Given where `exitStatus` has had a secret masked. */
  trueExitStatus?: StoredValue;
}

/** Records the end of a step or partition. Without a result, the stored one stands, pending or not. Safe to repeat. */
export async function endStep(
  store: Store,
  ownership: Ownership,
  ending: StepEnding,
  result: StepResult | undefined,
): Promise<void> {
  const rows = await store.prepared(
    `update ${store.schema}.step_execution
     set batch_status = $3, exit_status = $4, error = $5, interruption = $6, end_time = clock_timestamp(),
       user_data = case when $8::json is null then user_data else $7 end, metrics = coalesce($8, metrics),
       pending = case when $8::json is null then pending end, progress = coalesce($9, progress), partition_properties = null,
       true_exit_status = $11, job_state = coalesce($12, job_state), partitions_job_state = null
     where id = $1 and epoch = $2 and saves >= coalesce($10, 0::bigint) returning id`,
    [
      ownership.id,
      ownership.epoch,
      ...endingValues(ending),
      result?.userData,
      result?.metrics,
      result?.progress,
      result?.saves,
      JSON.stringify(ending.trueExitStatus),
      result?.jobState,
    ],
  );
  if (rows.length === 0) throw new LeaseLostError();
}

export async function saveProgress(store: Store, ownership: Ownership, progress: Progress): Promise<void> {
  await store.prepared(
    `update ${store.schema}.step_execution set progress = $3 where id = $1 and epoch = $2 and batch_status = 'STARTED'`,
    [ownership.id, ownership.epoch, progress],
  );
}

/** Fails steps or partitions from outside, and fences their owners. */
export async function cutOffSteps(
  store: Store,
  ids: readonly number[],
  { error, interruption }: Pick<Ending, 'error' | 'interruption'>,
): Promise<void> {
  await store.query(`select ${store.schema}.cut_off_steps($1, $2, $3)`, [ids, errorJson(error), interruption]);
}

/** Cuts off whatever has not ended in an execution that this worker still owns. */
export async function cutOffOpenSteps(
  store: Store,
  execution: Ownership,
  cause: Pick<Ending, 'error' | 'interruption'>,
): Promise<void> {
  const open = await store.query<{ id: number }>(
    `select s.id from ${store.schema}.job_execution e join ${store.schema}.step_execution s on s.execution_id = e.id
     where e.id = $1 and e.epoch = $2 and s.end_time is null`,
    [execution.id, execution.epoch],
  );
  await cutOffSteps(
    store,
    open.map(({ id }) => id),
    cause,
  );
}

/** Whether all these steps or partitions were ended by their owners. */
export async function areEnded(store: Store, ids: readonly number[]): Promise<boolean> {
  const [row] = await store.prepared<{ ended: boolean }>(`select ${endedByOwners(store, '$1')} as ended`, [ids]);
  return row!.ended;
}
