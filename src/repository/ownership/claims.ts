import type { Store } from '../../database/store.js';
import type { JobParameters } from '../../model/executions/execution.js';
import type { StoredParameters } from '../../model/secrets/stored-parameters.js';
import { takeAdvisoryLock } from '../advisory-lock.js';
import { epochStep, type Ownership } from './ownership.js';
import { hasJobState } from '../executions/job-state-changes.js';
import { type StepState, stateColumns } from '../executions/step-executions.js';

/** All that is needed to run an execution, or one of its partitions, in any process. */
export interface ExecutionFacts {
  executionId: number;
  instanceId: number;
  jobName: string;
  jobXmlName: string;
  file: string;
  xml: string;
  parameters: JobParameters;
  secretNames: string[];
  isRestart: boolean;
  startPosition: string | null;
  recoverable: boolean;
  foreground: boolean;
  concurrencyLimit: number | null;
  /** Whether a loss has set it apart, to run in a process of its own. */
  apart: boolean;
}

export interface ExecutionClaim extends ExecutionFacts, Ownership {
  /** Whether there is any `job.state` to load. */
  hasJobState: boolean;
}

export interface PartitionClaim extends ExecutionFacts, Ownership, StepState {
  stepName: string;
  parentId: number;
  partition: number;
  /** `job.state` as the step had it when its plan was made. */
  jobState: string | null;
  /** Null when the plan is in the job XML. */
  partitionProperties: Record<string, string> | null;
}

/** A claim as the repository gives it, with its secrets still encrypted. */
export type StoredClaim<Claim> = {
  [Field in keyof Claim]: Field extends 'parameters' | 'partitionProperties'
    ? StoredParameters | Extract<Claim[Field], null>
    : Claim[Field];
};

const factColumns = `e.id as "executionId", e.instance_id as "instanceId", e.job_name as "jobName",
  e.job_xml_name as "jobXmlName", d.job_file as file, d.job_xml as xml, e.parameters, e.secret_names as "secretNames",
  e.is_restart as "isRestart", e.start_position as "startPosition", e.recoverable, e.foreground,
  e.concurrency_limit as "concurrencyLimit", e.apart`;

/** A worker whose lease has run out may be declared lost at any moment, so it takes nothing new. */
function workerIsAlive(store: Store): string {
  return `exists (select from ${store.schema}.worker w where w.id = $2 and w.last_heartbeat + w.lease > now())`;
}

/** Whether the execution `e` may run beside the job file `$3`. A successor goes on with the file of its checkpoints. */
function fitsFile(store: Store): string {
  return `($3::text is null or d.job_xml = $3 or (e.is_restart and e.started_by is not distinct from 'recovery' and exists (
    select from ${store.schema}.job_execution earlier
    where earlier.instance_id = e.instance_id
      and (select true from ${store.schema}.step_execution where execution_id = earlier.id limit 1))))`;
}

/**
 * Takes an execution. `waiting` means that it still needs a taker: its job is at its limit, or this worker's lease is
 * out. `outdated` means that it has not begun, and was queued with another file than `xml`.
 */
export async function claimExecution(
  store: Store,
  id: number,
  workerId: string,
  xml?: string,
): Promise<StoredClaim<ExecutionClaim> | 'waiting' | 'outdated' | undefined> {
  const values = [id, workerId, xml];
  const claim = await tryClaim(store, values, 'e.concurrency_limit is null');
  if (claim) return claim;
  const [waiting] = await store.prepared<{ job: string; fits: boolean }>(
    `select job_xml_name as job, ${fitsFile(store)} as fits
     from ${store.schema}.job_execution e join ${store.schema}.execution_detail d on d.execution_id = e.id
     where e.id = $1 and batch_status = 'STARTING' and coalesce(e.owner, $2) = $2`,
    values,
  );
  if (!waiting) return undefined;
  if (!waiting.fits) return 'outdated';
  return store.transaction(async (transaction) => {
    await takeAdvisoryLock(transaction, `${store.schema} ${waiting.job}`);
    const hasRoom = `coalesce(e.concurrency_limit > (select count(*) from ${store.schema}.job_execution other
      where other.end_time is null and other.owner is not null and other.start_time is not null
        and other.job_xml_name = e.job_xml_name), true)`;
    return (await tryClaim(transaction, values, hasRoom)) ?? 'waiting';
  });
}

/** A redefinition raises the epoch, so a claim that had to wait for one does not go on with the file from before it. */
async function tryClaim(
  store: Store,
  values: unknown[],
  condition: string,
): Promise<StoredClaim<ExecutionClaim> | undefined> {
  // `|| ''` hides the status from the planner, so that the row is found by its primary key. Otherwise a plan that was
  // prepared while few executions were unfinished picks a partial index on the status, and keeps it as the queue grows.
  const [claim] = await store.prepared<StoredClaim<ExecutionClaim>>(
    `update ${store.schema}.job_execution e
     set batch_status = 'STARTED', owner = $2, epoch = epoch + ${epochStep}, start_time = clock_timestamp(),
       last_updated_time = clock_timestamp(), deadline = clock_timestamp() + time_allowed
     from ${store.schema}.execution_detail d
     where e.id = $1 and d.execution_id = $1 and e.batch_status || '' = 'STARTING' and coalesce(e.owner, $2) = $2
       and e.epoch = (select epoch from ${store.schema}.job_execution where id = $1)
       and ${workerIsAlive(store)} and ${fitsFile(store)} and ${condition}
     returning e.id, e.epoch, ${hasJobState(store, 'e')} as "hasJobState", ${factColumns}`,
    values,
  );
  return claim;
}

/** What a partition would be given to run with, if it is still to be taken. */
export async function valuesOfPartition(store: Store, id: number): Promise<StoredParameters[]> {
  const [row] = await store.prepared<{ parameters: StoredParameters; properties: StoredParameters | null }>(
    `select e.parameters, s.partition_properties as properties
     from ${store.schema}.step_execution s join ${store.schema}.job_execution e on e.id = s.execution_id
     where s.id = $1 and s.batch_status = 'STARTING'`,
    [id],
  );
  return row ? [row.parameters, row.properties ?? {}] : [];
}

/** Takes a partition that no one has taken. With `xml`, only if its execution runs that very file. */
export async function claimPartition(
  store: Store,
  id: number,
  workerId: string,
  xml?: string,
): Promise<StoredClaim<PartitionClaim> | undefined> {
  const [claim] = await store.prepared<StoredClaim<PartitionClaim>>(
    `update ${store.schema}.step_execution s
     set batch_status = 'STARTED', owner = $2, epoch = s.epoch + ${epochStep}, start_time = clock_timestamp()
     from ${store.schema}.job_execution e join ${store.schema}.execution_detail d on d.execution_id = e.id
     where s.id = $1 and e.id = s.execution_id and s.batch_status = 'STARTING' and ${workerIsAlive(store)}
       and ($3::text is null or d.job_xml = $3)
     returning s.id, s.epoch, s.step_name as "stepName", s.parent_id as "parentId", s.partition,
       (select partitions_job_state from ${store.schema}.step_execution where id = s.parent_id) as "jobState",
       s.partition_properties as "partitionProperties", ${stateColumns}, ${factColumns}`,
    [id, workerId, xml],
  );
  return claim;
}
