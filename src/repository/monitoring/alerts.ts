import type { Store } from '../../database/store.js';
import type { AlertFilter, AlertRecord } from '../../model/monitoring/alert.js';

/** The columns of an `Alert`, from the table `a`. */
export const alertColumns = `a.id as "alertId", a.kind, a.message, a.job_name as "jobName",
  a.execution_id as "executionId", a.timer_id as "timerId", a.raise_time as time`;

/** Newest first. */
export function listAlerts(store: Store, filter: AlertFilter & { since?: Date }): Promise<AlertRecord[]> {
  const { job, kind, executionId, timerId, since, undelivered, limit, offset } = filter;
  const deliveries = `${store.schema}.alert_delivery where alert_id = a.id`;
  return store.query<AlertRecord>(
    `select ${alertColumns},
       (select coalesce(json_agg(json_build_object('channel', channel, 'attempts', attempts, 'error', error, 'state',
          case when delivered_time is not null then 'delivered' when give_up_time > now() then 'pending' else 'failed' end
        ) order by channel), '[]') from ${deliveries}) as deliveries
     from ${store.schema}.alert a
     where ($1::text is null or job_name = $1) and ($2::text is null or kind = $2)
       and ($3::bigint is null or execution_id = $3) and ($4::text is null or timer_id = $4)
       and ($5::timestamptz is null or raise_time >= $5)
       and ($6::boolean is not true or exists (select from ${deliveries} and delivered_time is null))
     order by id desc limit $7 offset $8`,
    [job, kind, executionId, timerId, since, undelivered, limit, offset],
  );
}

/** Raises an alert for each execution that is running longer than expected. One that is just ending raises its own. */
export async function raiseOverruns(store: Store): Promise<void> {
  const { schema } = store;
  await store.query(
    `select ${schema}.raise_overrun(e) from (
       select e from ${schema}.job_execution e
       where end_time is null and owner is not null and start_time + expected_duration < now()
         and not exists (select from ${schema}.alert where kind = 'job-overran' and dedupe_key = e.id::text)
       order by id for share skip locked
     ) overrun`,
  );
}
