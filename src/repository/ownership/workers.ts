import type { Store } from '../../database/store.js';
import type { WorkerInfo } from '../../model/executions/execution.js';

export interface WorkerRegistration {
  id: string;
  kind: WorkerInfo['kind'];
  host: string;
  pid: number;
  pidSpace: string;
  concurrency: number;
  jobs: readonly string[];
  draining: boolean;
  /** In milliseconds. */
  lease: number;
}

/** Grows when older workers could misread what newer ones write. A migration can then keep them from taking work. */
const protocol = 2;

/** Creates or renews a worker's lease, and brings its description up to date. */
export async function registerWorker(store: Store, worker: WorkerRegistration): Promise<void> {
  const { id, kind, host, pid, pidSpace, concurrency, jobs, draining, lease } = worker;
  await store.query(
    `insert into ${store.schema}.worker (id, kind, host, pid, pid_space, concurrency, jobs, draining, lease, protocol)
     values ($1, $2, $3, $4, $5, $6, $7, $8, $9 * interval '1ms', ${protocol})
     on conflict (id) do update set kind = $2, jobs = $7, draining = $8, last_heartbeat = now()`,
    [id, kind, host, pid, pidSpace, concurrency, jobs, draining, lease],
  );
}

/**
 * The statements of the heartbeat thread of worker `$1`. `renew` also tells whether a deadline is due, and whether any
 * of the steps `$2` has been ended by a timeout. `enforce` cuts off the executions that are overdue.
 */
export function heartbeatStatements({ schema }: Store): { renew: string; enforce: string } {
  const owned = 'where owner = $1 and end_time is null';
  return {
    renew: `with renewed as (update ${schema}.worker set last_heartbeat = now() where id = $1)
      select array(select id from ${schema}.step_execution ${owned}) as running,
        exists (select from ${schema}.job_execution ${owned} and deadline < now())
          or exists (select from ${schema}.step_execution ${owned} and deadline < now()) as due,
        exists (select from ${schema}.step_execution where id = any ($2) and interruption = 'timeout') as "timedOut"`,
    enforce: `select id from ${schema}.enforce_deadlines($1) id`,
  };
}

export async function deleteWorker(store: Store, id: string): Promise<void> {
  await store.query(`delete from ${store.schema}.worker where id = $1`, [id]);
}

/** Whether a worker other than this one could take a partition of the job now. */
export async function hasOtherWorker(store: Store, workerId: string, job: string): Promise<boolean> {
  const rows = await store.query(
    `select from ${store.schema}.worker
     where id <> $1 and kind = 'worker' and not draining and $2 = any (jobs) and last_heartbeat + lease > now() limit 1`,
    [workerId, job],
  );
  return rows.length > 0;
}

export async function hasCallbackTimers(store: Store): Promise<boolean> {
  const rows = await store.query(`select from ${store.schema}.timer where kind = 'callback' and ended is null limit 1`);
  return rows.length > 0;
}

export async function listWorkers(store: Store): Promise<WorkerInfo[]> {
  return store.query<WorkerInfo>(
    `select w.id as "workerId", host, pid, kind, concurrency, jobs, w.start_time as "startTime",
       last_heartbeat as "lastHeartbeat", last_heartbeat + lease > now() as alive, draining,
       (select coalesce(json_agg(work order by "executionId", partition), '[]') from (
          select e.id as "executionId", e.job_name as "jobName", s.step_name as "stepName", null::integer as partition
          from ${store.schema}.job_execution e
          left join ${store.schema}.step_execution s on s.execution_id = e.id and s.end_time is null and s.parent_id is null
          where e.owner = w.id and e.end_time is null
          union all
          select e.id, e.job_name, s.step_name, s.partition
          from ${store.schema}.step_execution s join ${store.schema}.job_execution e on e.id = s.execution_id
          where s.owner = w.id and s.end_time is null and s.parent_id is not null
        ) work) as running
     from ${store.schema}.worker w order by w.start_time desc`,
  );
}
