import type { SelectQueryBuilder } from 'kysely';
import type { Tables } from '../../database/schema/tables.js';
import type { Store } from '../../database/store.js';
import { type TimerDefinition, withDefinitionDefaults } from '../../model/timers/timer-definition.js';
import { fileScheduleOf } from '../../model/timers/file-schedule.js';
import type { TimerFilter } from '../../model/timers/timer-service.js';
import { takeAdvisoryLock } from '../advisory-lock.js';
import { FILE_TIMERS_OWNER, isPersistent, isVisibleTo, millis, persistentOwners, timestamp } from './timer-sql.js';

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
  /** Empty for every persistent timer. */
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
  /** Why its files cannot be listed. */
  watchProblem: string | null;
  declaration: StoredDeclaration | null;
  createTime: number;
  createdBy: string | null;
  updateTime: number;
  updatedBy: string | null;
  pausedBy: string | null;
}

/** The SQL for each field. The type checker names a field that is missing. */
const fieldSql: Record<keyof TimerRecord, string> = {
  key: 'key',
  id: 'id',
  owner: `case when ${isPersistent} then '' else owner end`,
  definition: 'definition',
  accountedUntil: millis('accounted_until'),
  nextTimeout: millis('next_timeout'),
  dueTime: millis('due_time'),
  paused: 'paused',
  noMoreTimeouts: 'spent',
  ended: 'ended',
  problem: 'problem',
  watchProblem: 'watch_problem',
  declaration: 'declaration',
  createTime: millis('create_time'),
  createdBy: 'created_by',
  updateTime: millis('update_time'),
  updatedBy: 'updated_by',
  pausedBy: 'paused_by',
};

export const timerColumns = Object.entries(fieldSql)
  .map(([field, text]) => `${text} as "${field}"`)
  .join(', ');

type TimerRows = SelectQueryBuilder<Tables, 'timer', object>;

/** The timers that the process `self` can see: the persistent ones, and its own. */
function visibleTo(store: Store, self: string): TimerRows {
  return store.db.selectFrom('timer').where('owner', 'in', [...persistentOwners, self]);
}

async function recordsOf({ sql }: Store, rows: TimerRows): Promise<TimerRecord[]> {
  const fields = Object.entries(fieldSql).map(([field, text]) => sql.raw(text).as(field));
  return withDefinitionDefaults(await rows.select(fields).$castTo<TimerRecord>().execute());
}

/** For what a worker runs as it starts or fires, and so must not wait for kysely to load. */
async function queryTimers(store: Store, text: string, values?: unknown[]): Promise<TimerRecord[]> {
  return withDefinitionDefaults(await store.query<TimerRecord>(text, values));
}

const writtenColumns = `definition, kind, target, description, business_calendar, after_jobs, has_deadline, paused,
  declaration, update_time, updated_by, paused_by, owner, owner_seen_time`;
const writtenValues = `$1, $2, $3, $4, $5, $6, $7, $8, $9, ${timestamp('$10')}, $11, $12, $13,
  case when $13 = '${FILE_TIMERS_OWNER}' then 'infinity' else now() end`;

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
    timer.owner === '' && fileScheduleOf(definition) ? FILE_TIMERS_OWNER : timer.owner,
  ];
}

/** Gives the new key, or nothing when the id is taken. It raises no error then, which would end a caller's transaction. */
export async function insertTimer(
  store: Store,
  timer: Omit<TimerRecord, 'key'>,
  self: string,
): Promise<number | undefined> {
  const [row] = await store.prepared<{ key: number }>(
    `insert into ${store.schema}.timer (${writtenColumns}, id, accounted_until, next_timeout, due_time,
       create_time, created_by)
     select ${writtenValues}, $14, ${timestamp('$15')}, ${timestamp('$16')}, ${timestamp('$17')},
       ${timestamp('$10')}, $11
     where not exists (select from ${store.schema}.timer where id = $14 and ${isVisibleTo('$18')} and ended is null)
     on conflict do nothing returning key, ${store.schema}.notify_change('timer', id, 'changed')`,
    [...written(timer), timer.id, timer.accountedUntil, timer.nextTimeout, timer.dueTime, self],
  );
  return row?.key;
}

/** Writes what a user can change. `saveTimerProgress` writes the rest. */
export async function updateTimer(store: Store, timer: TimerRecord): Promise<void> {
  await store.query(`update ${store.schema}.timer set (${writtenColumns}) = (${writtenValues}) where key = $14`, [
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
  const live = visibleTo(store, self).where('id', '=', id).where('ended', 'is', null).orderBy('owner', 'desc').limit(1);
  const [timer] = await recordsOf(store, lock ? live.forNoKeyUpdate() : live);
  return timer;
}

/** The last timer with this id that has ended, until it is purged. */
export async function findEndedTimer(store: Store, id: string, self: string): Promise<TimerRecord | undefined> {
  const ended = visibleTo(store, self).where('id', '=', id).where('ended', 'is not', null);
  const [timer] = await recordsOf(store, ended.orderBy('key', 'desc').limit(1));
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

function matching(store: Store, self: string, filter: TimerFilter): TimerRows {
  const { paused, search } = filter;
  let rows = visibleTo(store, self).where('ended', 'is', null);
  for (const kind of ['job', 'callback', 'event'] as const) {
    const target = filter[kind];
    if (target !== undefined) rows = rows.where('kind', '=', kind).where('target', '=', target);
  }
  if (paused !== undefined) rows = rows.where('paused', '=', paused);
  if (search === undefined) return rows;
  return rows.where(store.sql<boolean>`strpos(lower(concat_ws(' ', id, target, description)), lower(${search})) > 0`);
}

/** Soonest first, and those that are paused last. */
export function listTimers(store: Store, self: string, filter: TimerFilter): Promise<TimerRecord[]> {
  const inOrder = (rows: TimerRows): TimerRows =>
    rows.orderBy(store.sql`case when not paused then next_timeout end`).orderBy('id');
  const page = inOrder(matching(store, self, filter))
    .selectAll()
    .limit(filter.limit ?? null)
    .offset(filter.offset ?? 0);
  // The page is cut first, so that only its own times are converted.
  return recordsOf(store, inOrder(store.db.selectFrom(page.as('timer'))));
}

export async function countTimers(store: Store, self: string, filter: TimerFilter): Promise<number> {
  const counted = matching(store, self, filter).select(({ fn }) => fn.countAll<number>().as('count'));
  return (await counted.executeTakeFirstOrThrow()).count;
}

/** The live timers that are not paused and should have fired before an instant, most overdue first. */
export function timersLateAt(store: Store, self: string, instant: number): Promise<TimerRecord[]> {
  const late = matching(store, self, { paused: false }).where('next_timeout', '<', new Date(instant));
  return recordsOf(store, late.orderBy('next_timeout').limit(1000));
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
     where declaration is not null and ${isPersistent} and ended is distinct from 'cancelled' order by key`,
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
  await takeAdvisoryLock(store, name);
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
