import type { Store } from '../../database/store.js';
import { type TimerDefinition, withDefinitionDefaults } from '../../model/timers/timer-definition.js';
import type { TimerFilter } from '../../model/timers/timer-service.js';
import { millis, timestamp } from './timer-sql.js';

/** Where a declared timer comes from. */
export interface StoredDeclaration {
  file: string;
  scheduleDigest: string;
  /** As it is written. Absent in rows of version 0.1.0. */
  paused?: boolean;
  /** When it was found that no live worker declares it. Absent once it has lapsed or is back. */
  removedTime?: number;
  /** The jobs folder, and the machine and worker that last found it there. */
  folder: string;
  host: string;
  workerId: string;
}

/** A timer's row. migrations/002-timers.sql explains the columns. Times are in milliseconds. */
export interface TimerRecord {
  key: number;
  id: string;
  owner: string;
  definition: TimerDefinition;
  accountedUntil: number;
  nextTimeout: number | null;
  dueTime: number | null;
  paused: boolean;
  /** Its schedule will bring no further occurrence. The column is `spent`. */
  noMoreTimeouts: boolean;
  ended: 'expired' | 'cancelled' | 'withdrawn' | null;
  problem: string | null;
  declaration: StoredDeclaration | null;
  createTime: number;
  createdBy: string | null;
  updateTime: number;
  updatedBy: string | null;
  pausedBy: string | null;
}

export const timerColumns = `key, id, owner, definition, ${millis('accounted_until')} as "accountedUntil",
  ${millis('next_timeout')} as "nextTimeout", ${millis('due_time')} as "dueTime", paused, spent as "noMoreTimeouts",
  ended, problem, declaration, ${millis('create_time')} as "createTime", created_by as "createdBy",
  ${millis('update_time')} as "updateTime", updated_by as "updatedBy", paused_by as "pausedBy"`;

async function queryTimers(store: Store, text: string, values?: unknown[]): Promise<TimerRecord[]> {
  return withDefinitionDefaults(await store.query<TimerRecord>(text, values));
}

const writtenColumns = `definition, kind, target, description, business_calendar, after_jobs, has_deadline, paused,
  declaration, update_time, updated_by, paused_by`;
const writtenValues = `$1, $2, $3, $4, $5, $6, $7, $8, $9, ${timestamp('$10')}, $11, $12`;

function written({ definition, ...timer }: Omit<TimerRecord, 'key'>): unknown[] {
  const { kind, target, description, businessCalendar, schedules, deadline } = definition;
  return [
    JSON.stringify(definition),
    kind,
    target,
    description,
    businessCalendar,
    schedules[0].afterJobs,
    deadline !== null,
    timer.paused,
    timer.declaration && JSON.stringify(timer.declaration),
    timer.updateTime,
    timer.updatedBy,
    timer.pausedBy,
  ];
}

/** Gives the new key, or nothing when the id is taken. It raises no error then, which would end a caller's transaction. */
export async function insertTimer(
  store: Store,
  timer: Omit<TimerRecord, 'key'>,
  self: string,
): Promise<number | undefined> {
  const [row] = await store.prepared<{ key: number }>(
    `insert into ${store.schema}.timer (${writtenColumns}, id, owner, accounted_until, next_timeout, due_time,
       create_time, created_by)
     select ${writtenValues}, $13, $14, ${timestamp('$15')}, ${timestamp('$16')}, ${timestamp('$17')},
       ${timestamp('$10')}, $11
     where not exists (select from ${store.schema}.timer where id = $13 and owner in ('', $18) and ended is null)
     on conflict do nothing returning key, ${store.schema}.notify_change('timer', id, 'changed')`,
    [...written(timer), timer.id, timer.owner, timer.accountedUntil, timer.nextTimeout, timer.dueTime, self],
  );
  return row?.key;
}

/** Writes what a user can change. `saveProgress` writes the rest. */
export async function updateTimer(store: Store, timer: TimerRecord): Promise<void> {
  await store.query(`update ${store.schema}.timer set (${writtenColumns}) = (${writtenValues}) where key = $13`, [
    ...written(timer),
    timer.key,
  ]);
}

/** The live timer with this id that the process `self` can see. */
export async function findTimer(
  store: Store,
  id: string,
  self: string,
  lock = false,
): Promise<TimerRecord | undefined> {
  const [timer] = await queryTimers(
    store,
    `select ${timerColumns} from ${store.schema}.timer where id = $1 and owner in ('', $2) and ended is null
     order by owner desc limit 1 ${lock ? 'for no key update' : ''}`,
    [id, self],
  );
  return timer;
}

/** The last timer with this id that has ended, until it is purged. */
export async function findEndedTimer(store: Store, id: string, self: string): Promise<TimerRecord | undefined> {
  const [timer] = await queryTimers(
    store,
    `select ${timerColumns} from ${store.schema}.timer where id = $1 and owner in ('', $2) and ended is not null
     order by key desc limit 1`,
    [id, self],
  );
  return timer;
}

export async function lockTimer(
  store: Store,
  key: number,
  ifLocked: 'wait' | 'skip',
): Promise<TimerRecord | undefined> {
  const text = `select ${timerColumns} from ${store.schema}.timer where key = $1
    for no key update ${ifLocked === 'skip' ? 'skip locked' : ''}`;
  return (await queryTimers(store, text, [key]))[0];
}

const matching = `ended is null and owner in ('', $1)
  and ($2::text is null or (kind, target) = ('job', $2))
  and ($3::text is null or (kind, target) = ('callback', $3))
  and ($4::text is null or (kind, target) = ('event', $4))
  and ($5::boolean is null or paused = $5)
  and ($6::text is null or strpos(lower(concat_ws(' ', id, target, description)), lower($6)) > 0)`;

function filterValues(self: string, { job, callback, event, paused, search }: TimerFilter): unknown[] {
  return [self, job, callback, event, paused, search];
}

export function listTimers(store: Store, self: string, filter: TimerFilter): Promise<TimerRecord[]> {
  const order = 'order by case when not paused then next_timeout end, id';
  return queryTimers(
    store,
    `select ${timerColumns} from (
       select * from ${store.schema}.timer where ${matching} ${order} limit $7 offset $8
     ) page ${order}`,
    [...filterValues(self, filter), filter.limit, filter.offset],
  );
}

export async function countTimers(store: Store, self: string, filter: TimerFilter): Promise<number> {
  const text = `select count(*) as count from ${store.schema}.timer where ${matching}`;
  return (await store.query<{ count: number }>(text, filterValues(self, filter)))[0]?.count ?? 0;
}

/** The live timers that are not paused and should have fired before an instant, most overdue first. */
export function timersLateAt(store: Store, self: string, instant: number): Promise<TimerRecord[]> {
  return queryTimers(
    store,
    `select ${timerColumns} from ${store.schema}.timer
     where ended is null and not paused and owner in ('', $1) and next_timeout < ${timestamp('$2')}
     order by next_timeout limit 1000`,
    [self, instant],
  );
}

/** The live timers that wait for other jobs. */
export function dependentTimers(store: Store): Promise<TimerRecord[]> {
  return queryTimers(store, `select ${timerColumns} from ${store.schema}.timer where is_dependent`);
}

/** The persistent declared timers, oldest first, with those that have ended but may not simply be declared anew. */
export function declaredTimers(store: Store): Promise<TimerRecord[]> {
  return queryTimers(
    store,
    `select ${timerColumns} from ${store.schema}.timer
     where declaration is not null and owner = '' and ended is distinct from 'cancelled' order by key`,
  );
}

/** Locks some of the timers that an upgrade has marked for review, and takes their marks away. */
export function takeTimersToReview(store: Store, limit: number): Promise<TimerRecord[]> {
  return queryTimers(
    store,
    `with taken as (
       delete from ${store.schema}.timer_to_review where timer_key in (
         select timer_key from ${store.schema}.timer_to_review order by timer_key limit $1 for update skip locked
       ) returning timer_key
     )
     select ${timerColumns} from ${store.schema}.timer where key in (select timer_key from taken)
     order by key for no key update`,
    [limit],
  );
}

/** Lets one transaction at a time do something that spans timers. */
export async function lockAllTimers(store: Store, purpose: 'dependencies' | 'declarations'): Promise<void> {
  const name = `batchwright timer ${purpose} ${store.schemaName}`;
  await store.query('select pg_advisory_xact_lock(hashtextextended($1, 0))', [name]);
}

/** Deletes the non-persistent timers of a process, with their occurrences. */
export async function deleteTimersOf(store: Store, owner: string): Promise<void> {
  await store.query(`delete from ${store.schema}.timer where owner = $1 and owner <> ''`, [owner]);
}

/** Keeps this process's non-persistent timers, and deletes those whose process has been silent for a day. */
export async function sweepNonPersistentTimers(store: Store, self: string): Promise<void> {
  await store.query(
    `with renewed as (update ${store.schema}.timer set owner_seen_time = now() where owner = $1 and owner <> ''),
     deleted as (
       delete from ${store.schema}.timer where owner <> '' and owner <> $1 and owner_seen_time < now() - interval '1 day'
     )
     delete from ${store.schema}.timer_signal s where not exists (select from ${store.schema}.timer where key = s.timer_key)`,
    [self],
  );
}

export async function databaseTime(store: Store): Promise<number> {
  const [row] = await store.prepared<{ now: number }>(`select ${millis('clock_timestamp()')} as now`, []);
  return (row as { now: number }).now;
}
