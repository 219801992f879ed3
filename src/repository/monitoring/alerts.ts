import { now } from '../../database/schema/expressions.js';
import type { Store } from '../../database/store.js';
import type { AlertDelivery, AlertFilter, AlertRecord } from '../../model/monitoring/alert.js';

/** Newest first. */
export function listAlerts(
  { db, sql }: Store,
  filter: AlertFilter & { since?: Date; limit: number },
): Promise<AlertRecord[]> {
  const { job, kind, executionId, timerId, since, undelivered, limit, offset } = filter;
  let query = db
    .selectFrom('alert as a')
    .select([
      'id as alertId',
      'kind',
      'message',
      'job_name as jobName',
      'execution_id as executionId',
      'timer_id as timerId',
      'raise_time as time',
    ])
    .select((eb) => {
      const deliveries = eb
        .selectFrom('alert_delivery')
        .select(['channel', 'attempts', 'error'])
        .select((eb) =>
          eb
            .case()
            .when('delivered_time', 'is not', null)
            .then('delivered')
            .when('give_up_time', '>', now())
            .then('pending')
            .else('failed')
            .end()
            .as('state'),
        )
        .whereRef('alert_id', '=', 'a.id');
      return sql<AlertDelivery[]>`(select coalesce(json_agg(d order by channel), '[]') from ${deliveries} d)`.as(
        'deliveries',
      );
    })
    .orderBy('id', 'desc')
    .limit(limit)
    .offset(offset ?? 0);
  if (isGiven(job)) query = query.where('job_name', '=', job);
  if (isGiven(kind)) query = query.where('kind', '=', kind);
  if (isGiven(executionId)) query = query.where('execution_id', '=', executionId);
  if (isGiven(timerId)) query = query.where('timer_id', '=', timerId);
  if (since) query = query.where('raise_time', '>=', since);
  if (undelivered) {
    query = query.where((eb) =>
      eb.exists(
        eb
          .selectFrom('alert_delivery')
          .select('channel')
          .whereRef('alert_id', '=', 'a.id')
          .where('delivered_time', 'is', null),
      ),
    );
  }
  return query.execute();
}

/** A caller in plain JavaScript may give null for no filter. */
function isGiven<Value>(value: Value | null | undefined): value is Value {
  return value !== undefined && value !== null;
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
