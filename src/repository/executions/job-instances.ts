import type { Store } from '../../database/store.js';
import type { JobInstance } from '../../model/executions/execution.js';

/** The id of each job that has run. It hops along the index, and so does not read every instance. */
export async function storedJobNames(store: Store): Promise<string[]> {
  const rows = await store.query<{ name: string }>(
    `with recursive names (name) as (
       select min(job_name) from ${store.schema}.job_instance
       union all
       select (select min(job_name) from ${store.schema}.job_instance where job_name > name) from names where name is not null
     )
     select name from names where name is not null`,
  );
  return rows.map(({ name }) => name);
}

export async function countInstances(store: Store, jobName: string): Promise<number> {
  const { count } = await store.db
    .selectFrom('job_instance')
    .select((select) => select.fn.countAll<number>().as('count'))
    .where('job_name', '=', jobName)
    .executeTakeFirstOrThrow();
  return count;
}

export function listInstances(store: Store, jobName: string, start: number, count: number): Promise<JobInstance[]> {
  return store.db
    .selectFrom('job_instance')
    .select(['id as instanceId', 'job_name as jobName'])
    .where('job_name', '=', jobName)
    .orderBy('id', 'desc')
    .offset(start)
    .limit(count)
    .execute();
}

export async function runningExecutionIds(store: Store, jobName: string): Promise<number[]> {
  const rows = await store.db
    .selectFrom('job_execution')
    .select('id')
    .where('job_name', '=', jobName)
    .where('end_time', 'is', null)
    .orderBy('id', 'desc')
    .execute();
  return rows.map(({ id }) => id);
}
