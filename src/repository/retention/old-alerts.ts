import type { Store } from '../../database/store.js';
import { isPending } from '../monitoring/alert-deliveries.js';

const batchSize = 1000;

/**
 * The alerts from before `$1`, up to the first that is still to be delivered. A job's latest failure stays until the
 * job recovers, since a recovery is told by it. They go oldest first, so no failure outlives its recovery.
 */
function oldAlerts({ schema }: Store): string {
  return `${schema}.alert a where raise_time < $1
    and id < all (select min(alert_id) from ${schema}.alert_delivery d where ${isPending('d')} having count(*) > 0)
    and (kind <> 'job-failed' or job_name is null
      or id < (select max(id) from ${schema}.alert where job_name = a.job_name and kind = 'job-failed')
      or exists (select from ${schema}.alert where kind = 'job-recovered' and dedupe_key = a.dedupe_key offset 0))`;
}

export async function countOldAlerts(store: Store, before: Date): Promise<number> {
  const [row] = await store.query<{ count: number }>(`select count(*) as count from ${oldAlerts(store)}`, [before]);
  return row?.count ?? 0;
}

/** Deletes one batch. */
export async function deleteOldAlerts(store: Store, before: Date): Promise<{ deleted: number; more: boolean }> {
  const { length } = await store.query(
    `delete from ${store.schema}.alert
     where id = any (array(select id from ${oldAlerts(store)} order by id limit ${batchSize} for update)) returning id`,
    [before],
  );
  return { deleted: length, more: length === batchSize };
}
