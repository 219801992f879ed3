import type { Store } from '../database/store.js';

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
