import type { Store } from '../../database/store.js';

/** The names of the steps that have written items in any execution of an instance. */
export async function stepsThatWrote(store: Store, instanceId: number): Promise<string[]> {
  const { schema } = store;
  const rows = await store.query<{ name: string }>(
    `select distinct s.step_name as name
     from ${schema}.job_execution e join ${schema}.step_execution s on s.execution_id = e.id
     where e.instance_id = $1 and (s.metrics ->> 'writeCount')::numeric > 0 order by 1`,
    [instanceId],
  );
  return rows.map(({ name }) => name);
}
