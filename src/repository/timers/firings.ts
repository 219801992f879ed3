import type { Store } from '../../database/store.js';
import type { BatchStatus } from '../../model/executions/batch-status.js';
import { type TimerDefinition, withDefinitionDefaults } from '../../model/timers/timer-definition.js';
import type { OccurrenceOutcome, TimerOccurrence } from '../../model/timers/timer-occurrence.js';
import { millis, timestamp } from './timer-sql.js';
import type { TimerRecord } from './timers.js';

/**
 * `waiting`: behind another occurrence. `pending`: its next attempt is at `dueTime`. `ended`: its call is over, and the
 * next firing will retry it or close it.
 */
export type OccurrencePhase = 'waiting' | 'pending' | 'running' | 'ended' | 'done';

/** A row of `timer_occurrence`, whose `state` is the phase and whose `status` the batch status. Times are in milliseconds. */
export type OccurrenceRecord = Readonly<{
  /** Null until it is saved. */
  id: number | null;
  scheduledTime: number;
  lastScheduledTime: number;
  count: number;
  scheduledDate: string;
  cause: TimerOccurrence['cause'];
  by: string | null;
  file: string | null;
  /** Null for a file that is run by hand. */
  fileVersion: string | null;
  outcome: OccurrenceOutcome;
  reason: string | null;
  phase: OccurrencePhase;
  dueTime: number | null;
  attempts: number;
  firedTime: number | null;
  endTime: number | null;
  /** Of the job or the call that it started. */
  batchStatus: BatchStatus | null;
  executionId: number | null;
  workerId: string | null;
  /** The latest execution of its job's instance, when it was loaded. */
  latestExecution?: { id: number; batchStatus: BatchStatus; endTime: number | null; restartable: boolean } | null;
  /** Set on a new one to which a deadline applies, if there is one. It is not stored. */
  needsDeadline?: true;
}>;

export interface SignalRecord {
  id: number;
  job: string | null;
  scheduledDate: string | null;
  kept: boolean;
}

/** A locked timer, with all that belongs to it and is not yet over. */
export interface OpenWork {
  timer: TimerRecord;
  /** Oldest first, and of those that wait only the first few. */
  occurrences: OccurrenceRecord[];
  waitingCount: number;
  signals: SignalRecord[];
  /** Whether someone has restarted the job of an occurrence that was done. */
  hasManualRestart: boolean;
  /** The dependent timers, if this one starts a job and any of them has a deadline. */
  dependents: { key: number; paused: boolean; definition: TimerDefinition }[];
}

/** The ids of the signals to delete, and of the completions to keep until their set is whole. */
export interface SignalChanges {
  used: readonly number[];
  kept: readonly number[];
}

/** How far a timer has come. */
export interface TimerProgress {
  timer: TimerRecord;
  /** Those that are new or have changed. */
  occurrences: readonly OccurrenceRecord[];
  signals: SignalChanges;
}

const WAITING_LOADED = 20;

/** Reads the open work of locked timers, in the order given. It must be a later statement than the lock. */
export async function loadOpenWork(store: Store, timers: readonly TimerRecord[]): Promise<OpenWork[]> {
  const { schema } = store;
  const open = `select * from ${schema}.timer_occurrence where timer_key = t.key and state <> 'done'`;
  const firstWaiting = (causes: string): string =>
    `(${open} and state = 'waiting' and cause ${causes} order by scheduled_time limit ${WAITING_LOADED})`;
  const rows = await store.prepared<Omit<OpenWork, 'timer'>>(
    `select
       (select coalesce(json_agg(r order by "scheduledTime", id), '[]') from (
          select id, ${millis('scheduled_time')} as "scheduledTime", ${millis('last_scheduled_time')} as "lastScheduledTime",
            count, scheduled_date as "scheduledDate", cause, caused_by as by, file, file_version as "fileVersion",
            outcome, reason, state as phase, ${millis('due_time')} as "dueTime", attempts, ${millis('fired_time')} as "firedTime",
            ${millis('end_time')} as "endTime", status as "batchStatus", execution_id as "executionId",
            worker_id as "workerId",
            (select json_build_object('id', e.id, 'batchStatus', batch_status, 'endTime', ${millis('e.end_time')},
               -- A retry cannot bring back the version that arrived, and would hold up the run of the new one.
               'restartable', restartable and (o.file_version is null or e.error ->> 'code' is distinct from 'FILE_CHANGED'))
             from ${schema}.job_execution e where e.instance_id = o.instance_id order by e.id desc limit 1) as "latestExecution"
          from (${open} and state <> 'waiting'
            union all ${firstWaiting("= 'backfill'")} union all ${firstWaiting("<> 'backfill'")}) o) r) as occurrences,
       (select count(*) from (${open} and state = 'waiting') w) as "waitingCount",
       (select coalesce(json_agg(s order by id), '[]') from (
          select id, job, scheduled_date as "scheduledDate", kept from ${schema}.timer_signal where timer_key = t.key
        ) s) as signals,
       (select count(*) > 0 from ${schema}.job_execution e
        where t.is_job and e.end_time is null and e.timer_id = t.id and e.is_restart
          and (select (timer_key, state) = (t.key, 'done') from ${schema}.timer_occurrence
               where instance_id = e.instance_id limit 1)) as "hasManualRestart",
       case when t.is_job then coalesce((
         select json_agg(json_build_object('key', key, 'paused', paused, 'definition', definition))
         from ${schema}.timer where is_dependent having bool_or(has_deadline)
       ), '[]') else '[]' end as dependents
     from unnest($1::bigint[], $2::text[], $3::boolean[]) with ordinality t (key, id, is_job, position)
     order by position`,
    [
      timers.map(({ key }) => key),
      timers.map(({ id }) => id),
      timers.map(({ definition }) => definition.kind === 'job'),
    ],
  );
  return rows.map((work, index) => ({
    ...work,
    timer: timers[index] as TimerRecord,
    dependents: withDefinitionDefaults(work.dependents),
  }));
}

const occurrenceFields = `id bigint, "timerKey" bigint, "timerId" text, "scheduledTime" float8, "lastScheduledTime" float8,
  count bigint, "scheduledDate" text, cause text, by text, file text, "fileVersion" text, outcome text, reason text,
  phase text, "dueTime" float8, attempts integer, "firedTime" float8, "endTime" float8, "batchStatus" text,
  "executionId" bigint, "workerId" text, position integer`;
const progressColumns = `outcome, reason, state, due_time, attempts, fired_time, end_time, status, execution_id,
  worker_id, instance_id`;

/** Writes it all in one statement, and gives it back with an id in each new occurrence. */
export async function saveTimerProgress<Progress extends TimerProgress>(
  store: Store,
  all: readonly Progress[],
): Promise<Progress[]> {
  const { schema } = store;
  const rows = all.flatMap(({ timer, occurrences }) =>
    occurrences.map((occurrence) => ({ ...occurrence, timerKey: timer.key, timerId: timer.id })),
  );
  const progress = `r.outcome, r.reason, r.phase, ${timestamp('r."dueTime"')}, r.attempts, ${timestamp('r."firedTime"')},
    ${timestamp('r."endTime"')}, r."batchStatus", r."executionId", r."workerId"`;
  const instance = `(select instance_id from ${schema}.job_execution where id = r."executionId")`;
  const added = await store.prepared<{ id: number }>(
    `with r as (select * from json_to_recordset($1) as r (${occurrenceFields})),
     added as (
       insert into ${schema}.timer_occurrence (timer_key, timer_id, scheduled_time, last_scheduled_time, count,
         scheduled_date, cause, caused_by, file, file_version, ${progressColumns})
       select "timerKey", "timerId", ${timestamp('"scheduledTime"')}, ${timestamp('"lastScheduledTime"')}, count,
         "scheduledDate", cause, by, file, "fileVersion", ${progress}, ${instance}
       from r where id is null order by position returning id
     ), updated as (
       update ${schema}.timer_occurrence o set (${progressColumns}) = (${progress}, coalesce(o.instance_id, ${instance}))
       from r where o.id = r.id and o.id = any (array(select id from r))
     ), timers as (
       update ${schema}.timer set accounted_until = ${timestamp('"accountedUntil"')}, spent = "noMoreTimeouts",
         ended = t.ended, next_timeout = ${timestamp('"nextTimeout"')}, due_time = ${timestamp('"dueTime"')}, problem = null
       from json_to_recordset($2) as t (key bigint, "accountedUntil" float8, "nextTimeout" float8, "dueTime" float8,
         "noMoreTimeouts" boolean, ended text)
       where timer.key = t.key and timer.key = any ($5::bigint[]) returning ${schema}.notify_change('timer', id, 'changed')
     ), used as (delete from ${schema}.timer_signal where id = any ($3::bigint[])),
     kept as (update ${schema}.timer_signal set kept = true where id = any ($4::bigint[]))
     select id from added order by id`,
    [
      JSON.stringify(rows.map((row, position) => ({ ...row, position }))),
      JSON.stringify(all.map(({ timer }) => progressOf(timer))),
      all.flatMap(({ signals }) => signals.used),
      all.flatMap(({ signals }) => signals.kept),
      all.map(({ timer }) => timer.key),
    ],
  );
  // The new rows were inserted in the order of `rows`, and so their ids come in that order.
  const ids = added.map(({ id }) => id).values();
  const withId = (occurrence: OccurrenceRecord): OccurrenceRecord =>
    occurrence.id === null ? { ...occurrence, id: ids.next().value as number } : occurrence;
  return all.map((saved) => ({ ...saved, occurrences: saved.occurrences.map(withId) }));
}

function progressOf({ key, accountedUntil, nextTimeout, dueTime, noMoreTimeouts, ended }: TimerRecord): object {
  return { key, accountedUntil, nextTimeout, dueTime, noMoreTimeouts, ended };
}

/** Closes all of a timer's waiting occurrences, and forgets the completions that it has gathered. */
export async function dropWaitingWork(store: Store, key: number, reason: string): Promise<void> {
  await store.query(
    `with forgotten as (delete from ${store.schema}.timer_signal where timer_key = $1 and job is not null)
     update ${store.schema}.timer_occurrence set state = 'done', outcome = 'skipped', reason = $2
     where timer_key = $1 and state = 'waiting'`,
    [key, reason],
  );
}

/** How a call to a callback or to observers ended. STOPPED means that it was cut off. */
export interface CallEnd {
  batchStatus: 'COMPLETED' | 'FAILED' | 'STOPPED';
  reason: string | null;
}

export async function endCall(
  store: Store,
  call: { timerKey: number; occurrenceId: number; attempt: number },
  { batchStatus, reason }: CallEnd,
  manualTime: number | undefined,
): Promise<void> {
  const values = [call.timerKey, call.occurrenceId, call.attempt, batchStatus, reason, manualTime];
  await store.prepared(`select ${store.schema}.end_timer_call($1, $2, $3, $4, $5, ${timestamp('$6')})`, values);
}
