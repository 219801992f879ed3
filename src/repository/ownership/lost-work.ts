import type { Store } from '../../database/store.js';
import type { BatchStatus } from '../../model/executions/batch-status.js';

export interface WorkerLease {
  id: string;
  host: string;
  pid: number;
  pidSpace: string;
  expired: boolean;
}

/** An execution or partition that has not ended. */
export interface OwnedWork {
  kind: 'execution' | 'partition';
  id: number;
  owner: string;
  batchStatus: BatchStatus;
}

/** No one can renew a lease while the database is down, so after its start everyone gets a whole lease anew. */
const expired = 'greatest(last_heartbeat, pg_postmaster_start_time()) + lease < now()';

function ownedWork(store: Store, condition: string): string {
  return `select 'execution' as kind, id, owner, batch_status as "batchStatus" from ${store.schema}.job_execution
    where end_time is null and owner is not null and ${condition}
    union all
    select 'partition', id, owner, batch_status from ${store.schema}.step_execution
    where end_time is null and owner is not null and parent_id is not null and ${condition}`;
}

/** Every worker's lease, and the work whose owner has none. */
export async function surveyLeases(store: Store): Promise<{ workers: WorkerLease[]; orphans: OwnedWork[] }> {
  const [row] = await store.query<{ workers: WorkerLease[] | null; orphans: OwnedWork[] | null }>(
    `select
       (select json_agg(w) from (
          select id, host, pid, pid_space as "pidSpace", ${expired} as expired from ${store.schema}.worker) w) as workers,
       (select json_agg(o) from (${ownedWork(store, `owner not in (select id from ${store.schema}.worker)`)}) o) as orphans`,
  );
  return { workers: row?.workers ?? [], orphans: row?.orphans ?? [] };
}

/** Takes away a worker's lease, and ends its open transactions. One that was only late and has renewed keeps it. */
export async function revokeLease(store: Store, workerId: string, isDead: boolean): Promise<void> {
  await store.query(
    `with revoked as (delete from ${store.schema}.worker where id = $1 and ($2 or ${expired}) returning id)
     select ${store.schema}.end_connections(array['batchwright ' || id]) from revoked`,
    [workerId, isDead],
  );
}

export function workOwnedBy(store: Store, workerId: string): Promise<OwnedWork[]> {
  return store.query<OwnedWork>(ownedWork(store, 'owner = $1'), [workerId]);
}

/** Has an execution, or that of a partition, run in processes of its own from now on. Its successors inherit this. */
export async function setApart(store: Store, { kind, id }: Pick<OwnedWork, 'kind' | 'id'>): Promise<void> {
  const execution =
    kind === 'execution' ? '$1' : `(select execution_id from ${store.schema}.step_execution where id = $1)`;
  await store.query(`update ${store.schema}.job_execution set apart = true where id = ${execution} and not apart`, [
    id,
  ]);
}

export interface QueuedExecution {
  id: number;
  job: string;
}

/** Queued executions that were last offered a while ago, in case their message was lost. Marks them as offered now. */
export function takeStaleOffers(store: Store, milliseconds: number): Promise<QueuedExecution[]> {
  return store.query<QueuedExecution>(
    `update ${store.schema}.job_execution set offered_time = clock_timestamp() where id in (
       select id from ${store.schema}.job_execution
       where end_time is null and owner is null and offered_time < now() - $1 * interval '1ms'
       order by offered_time limit 50 for no key update skip locked)
     returning id, job_xml_name as job`,
    [milliseconds],
  );
}

/** The executions of a job that have waited longest. */
export function oldestQueued(store: Store, job: string, count: number): Promise<QueuedExecution[]> {
  return store.query<QueuedExecution>(
    `select id, job_xml_name as job from ${store.schema}.job_execution
     where end_time is null and owner is null and job_xml_name = $1 order by instance_id limit $2`,
    [job, count],
  );
}
