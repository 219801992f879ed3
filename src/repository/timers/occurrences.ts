import type { Store } from '../../database/store.js';
import type { OccurrenceOutcome, TimerOccurrence } from '../../model/timers/timer-occurrence.js';
import { millis } from './timer-sql.js';

/** Which occurrences to read. */
export interface OccurrenceQuery {
  self: string;
  occurrenceId?: number;
  timerId?: string;
  outcomes: readonly OccurrenceOutcome[];
  troubled?: boolean;
  since?: Date;
  until?: Date;
  limit: number;
  offset?: number;
}

/** SQL that joins the latest execution of the occurrence `o`, as `e`. */
export function latestExecution(store: Store): string {
  return `left join lateral (
    select id, batch_status, end_time from ${store.schema}.job_execution where instance_id = o.instance_id order by id desc limit 1
  ) e on true`;
}

/** Newest first. */
export async function listOccurrences(store: Store, query: OccurrenceQuery): Promise<TimerOccurrence[]> {
  const status = 'coalesce(e.batch_status, o.status)::text';
  const earliest = query.since && (await earliestReaching(store, query.since));
  return store.query<TimerOccurrence>(
    `select o.id as "occurrenceId", timer_id as "timerId", scheduled_time as "scheduledTime",
       scheduled_date as "scheduledDate", outcome, reason, execution_id as "executionId",
       coalesce(e.id, execution_id) as "lastExecutionId", ${status} as "batchStatus", count,
       last_scheduled_time as "lastScheduledTime", cause, caused_by as by, fired_time as "firedTime",
       ${millis('fired_time')} - ${millis('scheduled_time')} as lateness, attempts, d.deadline,
       coalesce(d.missed, false) as "deadlineMissed"
     from ${store.schema}.timer_occurrence o ${latestExecution(store)}
     left join lateral (
       select deadline, state = 'missed' as missed from ${store.schema}.timer_deadline
       where timer_key = o.timer_key and scheduled_date = o.scheduled_date
         and (scheduled_time = o.scheduled_time or (o.cause = 'dependency' and scheduled_time < o.scheduled_time))
       order by scheduled_time desc limit 1
     ) d on true
     where (select owner from ${store.schema}.timer where key = o.timer_key) in ('', $1)
       and ($2::bigint is null or o.id = $2) and ($3::text is null or timer_id = $3) and outcome = any ($4::text[])
       and ($5::boolean is not true or outcome in ('missed', 'skipped', 'failed') or d.missed
         or ${status} in ('FAILED', 'STOPPED', 'ABANDONED'))
       and ($6::timestamptz is null or (last_scheduled_time >= $6 and scheduled_time >= $10))
       and ($7::timestamptz is null or scheduled_time <= $7)
     order by scheduled_time desc, o.id desc limit $8 offset $9`,
    [
      ...[query.self, query.occurrenceId, query.timerId, query.outcomes, query.troubled],
      ...[query.since, query.until, query.limit, query.offset, earliest],
    ],
  );
}

/** The first scheduled time of any row that reaches `since`. It spares a walk back through the whole ledger. */
async function earliestReaching(store: Store, since: Date): Promise<Date | undefined> {
  const [row] = await store.query<{ time: Date }>(
    `select least($1, min(scheduled_time)) as time from (
       select scheduled_time from ${store.schema}.timer_occurrence
       where last_scheduled_time > scheduled_time and last_scheduled_time >= $1 offset 0
     ) gaps`,
    [since],
  );
  return row?.time;
}

/** The scheduled times in a period whose occurrence has completed, or is still open. */
export function coveredTimes(
  store: Store,
  key: number,
  from: Date,
  to: Date,
): Promise<{ time: number; open: boolean }[]> {
  return store.query(
    `select ${millis('scheduled_time')} as time, state <> 'done' or e.id is not null and e.end_time is null as open
     from ${store.schema}.timer_occurrence o ${latestExecution(store)}
     where timer_key = $1 and scheduled_time between $2 and $3
       and (state <> 'done' or coalesce(e.batch_status, o.status) in ('STARTING', 'STARTED', 'COMPLETED'))`,
    [key, from, to],
  );
}
