import type { Store } from '../../database/store.js';

/** The jobs that have executions which have been queued for too long, and that no live worker has. */
export function unservedJobs(store: Store, grace: number): Promise<{ jobName: string; count: number }[]> {
  const { schema } = store;
  return store.query(
    `select job_xml_name as "jobName", count(*) as count from ${schema}.job_execution
     where end_time is null and owner is null and create_time <= now() - $1 * interval '1ms'
     group by 1 having not exists (
       select from ${schema}.worker where job_xml_name = any (jobs) and not draining and last_heartbeat + lease > now())
     order by 1`,
    [grace],
  );
}

/** How many of the executions just before the oldest queued one are looked at, to see whether the queue moves. */
const recentExecutions = 100;

/**
 * The jobs whose executions have been queued for too long although a live worker has the job and a free slot, while no
 * other has been taken up either. With `workerId`, only that worker counts.
 */
export function stalledJobs(
  store: Store,
  grace: number,
  workerId?: string,
): Promise<{ jobName: string; count: number }[]> {
  const { schema } = store;
  const running = (table: string, condition: string): string =>
    `(select count(*) from ${schema}.${table} where end_time is null and owner is not null and ${condition})`;
  return store.query(
    `with queued as (
       select job_xml_name as job, count(*) as count, min(id) as first, min(concurrency_limit) as most
       from ${schema}.job_execution
       where end_time is null and owner is null and create_time <= now() - $1 * interval '1ms' group by 1
     )
     select job as "jobName", count from queued
     where coalesce(most > ${running('job_execution', 'job_xml_name = job')}, true)
       and exists (
         select from ${schema}.worker w
         where job = any (jobs) and not draining and last_heartbeat + lease > now() and w.id = coalesce($2, w.id)
           and w.start_time <= now() - $1 * interval '1ms' and concurrency >
             ${running('job_execution', 'owner = w.id')} + ${running('step_execution', 'owner = w.id and parent_id is not null')})
       and not exists (
         select from (
           select start_time, end_time from ${schema}.job_execution where id < first order by id desc limit ${recentExecutions}
         ) earlier where greatest(start_time, end_time) > now() - least($1, 10000) * interval '1ms')
     order by 1`,
    [grace, workerId],
  );
}
