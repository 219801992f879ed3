import type { Store } from '../../database/store.js';
import type { BatchStatus } from '../../model/executions/batch-status.js';
import { type TimerDefinition, withDefinitionDefaults } from '../../model/timers/timer-definition.js';
import type { OccurrenceOutcome, TimerOccurrence } from '../../model/timers/timer-occurrence.js';
import { millis, timestamp } from './timer-sql.js';
import type { TimerRecord } from './timers.js';

/** A row of the ledger. migrations/002-timers.sql explains the columns. Times are in milliseconds. */
export interface OccurrenceRecord {
  /** Null until it is saved. */
  id: number | null;
  scheduledTime: number;
  lastScheduledTime: number;
  count: number;
  scheduledDate: string;
  cause: TimerOccurrence['cause'];
  by: string | null;
  outcome: OccurrenceOutcome;
  reason: string | null;
  state: 'waiting' | 'pending' | 'running' | 'ended' | 'done';
  dueTime: number | null;
  attempts: number;
  firedTime: number | null;
  endTime: number | null;
  status: BatchStatus | null;
  executionId: number | null;
  workerId: string | null;
  /** The latest execution of its run, when it was loaded. */
  latest?: { id: number; status: BatchStatus; endTime: number | null; restartable: boolean } | null;
}

export interface SignalRecord {
  id: number;
  job: string | null;
  scheduledDate: string | null;
  kept: boolean;
}

/** What belongs to a timer and is not yet over. */
export interface OpenWork {
  /** Oldest first, and of those that wait only the first few. */
  occurrences: OccurrenceRecord[];
  waitingCount: number;
  signals: SignalRecord[];
  /** Whether someone has restarted a run that the timer had done with. */
  hasRestartedRun: boolean;
  /** The dependent timers, if this one starts a job and any of them has a deadline. */
  dependents: { key: number; paused: boolean; definition: TimerDefinition }[];
}

/** What a timer's turn changed. */
export interface TurnResult {
  timer: TimerRecord;
  changed: Iterable<OccurrenceRecord>;
  usedSignals: number[];
  keptSignals: number[];
}

const WAITING_LOADED = 20;

/** Reads the open work of locked timers, in the order of their keys. It must be a later statement than the lock. */
export async function loadOpenWork(store: Store, timers: readonly TimerRecord[]): Promise<OpenWork[]> {
  const { schema } = store;
  const open = `select * from ${schema}.timer_occurrence where timer_key = t.key and state <> 'done'`;
  const firstWaiting = (causes: string): string =>
    `(${open} and state = 'waiting' and cause ${causes} order by scheduled_time limit ${WAITING_LOADED})`;
  const rows = await store.prepared<OpenWork>(
    `select
       (select coalesce(json_agg(r order by "scheduledTime", id), '[]') from (
          select id, ${millis('scheduled_time')} as "scheduledTime", ${millis('last_scheduled_time')} as "lastScheduledTime",
            count, scheduled_date as "scheduledDate", cause, caused_by as by, outcome, reason, state,
            ${millis('due_time')} as "dueTime", attempts, ${millis('fired_time')} as "firedTime",
            ${millis('end_time')} as "endTime", status, execution_id as "executionId", worker_id as "workerId",
            (select json_build_object('id', e.id, 'status', batch_status, 'endTime', ${millis('e.end_time')},
               'restartable', restartable)
             from ${schema}.job_execution e where e.instance_id = o.instance_id order by e.id desc limit 1) as latest
          from (${open} and state <> 'waiting'
            union all ${firstWaiting("= 'backfill'")} union all ${firstWaiting("<> 'backfill'")}) o) r) as occurrences,
       (select count(*) from (${open} and state = 'waiting') w) as "waitingCount",
       (select coalesce(json_agg(s order by id), '[]') from (
          select id, job, scheduled_date as "scheduledDate", kept from ${schema}.timer_signal where timer_key = t.key
        ) s) as signals,
       (select count(*) > 0 from ${schema}.job_execution e
        where t.is_job and e.end_time is null and e.timer_id = t.id and e.is_restart
          and (select (timer_key, state) = (t.key, 'done') from ${schema}.timer_occurrence
               where instance_id = e.instance_id limit 1)) as "hasRestartedRun",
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
  return rows.map((work) => ({ ...work, dependents: withDefinitionDefaults(work.dependents) }));
}

const occurrenceFields = `id bigint, "timerKey" bigint, "timerId" text, "scheduledTime" float8, "lastScheduledTime" float8,
  count bigint, "scheduledDate" text, cause text, by text, outcome text, reason text, state text, "dueTime" float8,
  attempts integer, "firedTime" float8, "endTime" float8, status text, "executionId" bigint, "workerId" text,
  position integer`;
const progressColumns = `outcome, reason, state, due_time, attempts, fired_time, end_time, status, execution_id,
  worker_id, instance_id`;

/** Writes what the turns changed in one statement, and gives each new occurrence its id. */
export async function saveTurns(store: Store, turns: readonly TurnResult[]): Promise<void> {
  const { schema } = store;
  const changed = turns.flatMap(({ timer, changed }) => [...changed].map((occurrence) => ({ timer, occurrence })));
  const added = changed.filter(({ occurrence }) => occurrence.id === null);
  const progress = `r.outcome, r.reason, r.state, ${timestamp('r."dueTime"')}, r.attempts, ${timestamp('r."firedTime"')},
    ${timestamp('r."endTime"')}, r.status, r."executionId", r."workerId"`;
  const instance = `(select instance_id from ${schema}.job_execution where id = r."executionId")`;
  const ids = await store.prepared<{ id: number }>(
    `with r as (select * from json_to_recordset($1) as r (${occurrenceFields})),
     added as (
       insert into ${schema}.timer_occurrence (timer_key, timer_id, scheduled_time, last_scheduled_time, count,
         scheduled_date, cause, caused_by, ${progressColumns})
       select "timerKey", "timerId", ${timestamp('"scheduledTime"')}, ${timestamp('"lastScheduledTime"')}, count,
         "scheduledDate", cause, by, ${progress}, ${instance}
       from r where id is null order by position returning id
     ), updated as (
       update ${schema}.timer_occurrence o set (${progressColumns}) = (${progress}, coalesce(o.instance_id, ${instance}))
       from r where o.id = r.id and o.id = any (array(select id from r))
     ), timers as (
       update ${schema}.timer set accounted_until = ${timestamp('"accountedUntil"')}, spent = t.spent, ended = t.ended,
         next_timeout = ${timestamp('"nextTimeout"')}, due_time = ${timestamp('"dueTime"')}, problem = null
       from json_to_recordset($2)
         as t (key bigint, "accountedUntil" float8, "nextTimeout" float8, "dueTime" float8, spent boolean, ended text)
       where timer.key = t.key and timer.key = any ($5::bigint[]) returning ${schema}.notify_change('timer', id, 'changed')
     ), used as (delete from ${schema}.timer_signal where id = any ($3::bigint[])),
     kept as (update ${schema}.timer_signal set kept = true where id = any ($4::bigint[]))
     select id from added order by id`,
    [
      JSON.stringify(
        changed.map(({ timer, occurrence }, position) => ({
          ...occurrence,
          timerKey: timer.key,
          timerId: timer.id,
          position,
        })),
      ),
      JSON.stringify(turns.map(({ timer }) => progressOf(timer))),
      turns.flatMap((turn) => turn.usedSignals),
      turns.flatMap((turn) => turn.keptSignals),
      turns.map(({ timer }) => timer.key),
    ],
  );
  for (const [index, { occurrence }] of added.entries()) occurrence.id = ids[index]?.id ?? null;
}

function progressOf({ key, accountedUntil, nextTimeout, dueTime, spent, ended }: TimerRecord): object {
  return { key, accountedUntil, nextTimeout, dueTime, spent, ended };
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
  status: 'COMPLETED' | 'FAILED' | 'STOPPED';
  reason: string | null;
}

export async function endCall(
  store: Store,
  call: { timerKey: number; occurrenceId: number; attempt: number },
  { status, reason }: CallEnd,
  manualTime: number | undefined,
): Promise<void> {
  await store.prepared(`select ${store.schema}.end_timer_call($1, $2, $3, $4, $5, ${timestamp('$6')})`, [
    ...[call.timerKey, call.occurrenceId, call.attempt],
    ...[status, reason, manualTime],
  ]);
}
