import type { Store } from '../../database/store.js';
import type { BatchStatus } from '../../model/executions/batch-status.js';
import { type TimerDefinition, withDefinitionDefaults } from '../../model/timers/timer-definition.js';
import type { OccurrenceOutcome } from '../../model/timers/timer-occurrence.js';
import { clockTime, isVisibleTo, millis, timestamp } from './timer-sql.js';

/** The time by which a timer's occurrence must have completed. Times are in milliseconds. */
export interface DeadlineRecord {
  timerKey: number;
  sourceKey: number;
  scheduledDate: string;
  scheduledTime: number;
  deadline: number;
  job: string | null;
  /** It gives way to any other that the timer has for the date. */
  isFallback?: boolean;
  /** Any file that arrives from its scheduled time on can meet it. */
  awaitsFile?: boolean;
}

/** A deadline that has passed, and how its occurrence stands. */
export interface PassedDeadline extends DeadlineRecord {
  timerId: string;
  definition: TimerDefinition;
  /** False when the timer was cancelled, or has lost its deadline. */
  applies: boolean;
  completedTime: number | null;
  outcome: OccurrenceOutcome | null;
  reason: string | null;
  executionId: number | null;
  batchStatus: BatchStatus | null;
  now: number;
}

/** Withdraws the open deadlines that a timer's schedule has set for times after an instant, and its `own` too if asked. */
export async function withdrawDeadlines(store: Store, key: number, after: number, { own = false } = {}): Promise<void> {
  await store.query(
    `delete from ${store.schema}.timer_deadline
     where state = 'open' and (source_key = $1 or ($3 and timer_key = $1)) and scheduled_time > ${timestamp('$2')}
       and not awaits_file`,
    [key, after, own],
  );
}

/** Withdraws the deadlines for a day's file that have yet to pass. */
export async function withdrawFileDeadlines(store: Store, key: number, now: number): Promise<void> {
  await store.query(
    `delete from ${store.schema}.timer_deadline where timer_key = $1 and awaits_file and deadline > ${timestamp('$2')}`,
    [key, now],
  );
}

export async function insertDeadlines(store: Store, deadlines: readonly DeadlineRecord[]): Promise<void> {
  await store.query(
    `insert into ${store.schema}.timer_deadline (timer_key, source_key, scheduled_date, scheduled_time, deadline, job,
       awaits_file)
     select "timerKey", "sourceKey", "scheduledDate", ${timestamp('"scheduledTime"')}, ${timestamp('deadline')}, job,
       "awaitsFile" is true
     from json_to_recordset($1) as r ("timerKey" bigint, "sourceKey" bigint, "scheduledDate" text,
       "scheduledTime" float8, deadline float8, job text, "isFallback" boolean, "awaitsFile" boolean)
     where "isFallback" is not true or not exists (
       select from ${store.schema}.timer_deadline where timer_key = "timerKey" and scheduled_date = "scheduledDate")
     on conflict do nothing`,
    [JSON.stringify(deadlines)],
  );
}

/** `$1` is the process, and `$2` the time on a test's clock, against which the times of executions mean nothing. */
function standingOf(store: Store, deadlines: string): string {
  const { schema } = store;
  return `select d.timer_key as "timerKey", d.source_key as "sourceKey", d.scheduled_date as "scheduledDate",
      ${millis('d.scheduled_time')} as "scheduledTime", ${millis('d.deadline')} as deadline, d.job, t.id as "timerId",
      d.awaits_file as "awaitsFile",
      t.definition, t.has_deadline and coalesce(t.ended, 'expired') = 'expired' as applies, own.outcome, own.reason,
      ${millis('case when d.job is null then own.completed_time else named.completed_time end')} as "completedTime",
      case when d.job is null then own.execution_id else named.id end as "executionId",
      case when d.job is null then own.status else named.batch_status::text end as "batchStatus",
      ${millis(clockTime('$2'))} as now
    from (${deadlines}) d join ${schema}.timer t on t.key = d.timer_key
    left join lateral (
      select outcome, reason, e.id as execution_id, coalesce(e.batch_status, o.status)::text as status,
        case when coalesce(e.batch_status, o.status) = 'COMPLETED' then coalesce(e.end_time, o.end_time) end as completed_time
      from ${schema}.timer_occurrence o left join lateral (
        select id, batch_status, end_time from ${schema}.job_execution where instance_id = o.instance_id
        order by id desc limit 1
      ) e on true
      where o.timer_key = d.timer_key and o.scheduled_date = d.scheduled_date and o.scheduled_time >= d.scheduled_time
        and case
          -- An earlier day's file that is run again by hand is not this day's.
          when d.awaits_file then o.cause <> 'manual' or d.scheduled_time <= all (
            select scheduled_time from ${schema}.timer_occurrence
            where timer_key = d.timer_key and scheduled_time <= o.scheduled_time and cause = 'file' and file = o.file
            order by scheduled_time desc limit 1)
          else o.scheduled_time = d.scheduled_time or o.cause = 'dependency'
            or o.cause = 'manual' and (o.file is null or o.file = (
              select file from ${schema}.timer_occurrence
              where timer_key = d.timer_key and scheduled_time = d.scheduled_time limit 1))
        end
      order by completed_time, o.id desc limit 1
    ) own on true
    left join lateral (
      select id, batch_status, case when batch_status = 'COMPLETED' then end_time end as completed_time
      from ${schema}.job_execution
      where instance_id = any (array(
          select instance_id from ${schema}.job_execution
          where job_xml_name = d.job and ${schema}.scheduled_date_of(parameters) = d.scheduled_date))
        and (end_time is null or end_time >= d.scheduled_time or $2::float8 is not null)
      order by completed_time, id desc limit 1
    ) named on true`;
}

/** Locks deadlines that have passed and are yet to be judged. */
export function claimPassedDeadlines(
  store: Store,
  self: string,
  manualTime: number | undefined,
): Promise<PassedDeadline[]> {
  const passed = `select * from ${store.schema}.timer_deadline
    where state = 'open' and deadline <= ${clockTime('$2')}
      and (select ${isVisibleTo('$1')} from ${store.schema}.timer where key = timer_key)
    order by deadline limit 100 for update skip locked`;
  return store.query<PassedDeadline>(standingOf(store, passed), [self, manualTime]).then(withDefinitionDefaults);
}

/** The last deadline that has passed for each live timer that is not paused, unless it was met. */
export function latestUnmetDeadlines(
  store: Store,
  self: string,
  manualTime: number | undefined,
): Promise<PassedDeadline[]> {
  const latest = `select last.* from ${store.schema}.timer, lateral (
      select * from ${store.schema}.timer_deadline where timer_key = key and deadline <= ${clockTime('$2')}
      order by deadline desc, scheduled_time desc limit 1
    ) last
    where has_deadline and ended is null and not paused and ${isVisibleTo('$1')} and last.state <> 'met'`;
  return store.query<PassedDeadline>(standingOf(store, latest), [self, manualTime]).then(withDefinitionDefaults);
}

export async function closeDeadline(store: Store, passed: DeadlineRecord, state: 'met' | 'missed'): Promise<void> {
  await store.query(
    `update ${store.schema}.timer_deadline set state = $4
     where timer_key = $1 and scheduled_date = $2 and scheduled_time = ${timestamp('$3')}`,
    [passed.timerKey, passed.scheduledDate, passed.scheduledTime, state],
  );
}

/** Records an occurrence that never came: a dependent timer's, or that of a day's file. */
export async function recordNeverStarted(store: Store, passed: PassedDeadline, reason: string): Promise<void> {
  await store.query(
    `insert into ${store.schema}.timer_occurrence (timer_key, timer_id, scheduled_time, last_scheduled_time, count,
       scheduled_date, cause, outcome, reason, state, attempts)
     values ($1, $2, ${timestamp('$3')}, ${timestamp('$3')}, 1, $4, $6, 'missed', $5, 'done', 0)`,
    [
      passed.timerKey,
      passed.timerId,
      passed.scheduledTime,
      passed.scheduledDate,
      reason,
      passed.awaitsFile ? 'file' : 'dependency',
    ],
  );
}
