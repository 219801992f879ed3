import type { Store } from '../../database/store.js';
import { withDefinitionDefaults } from '../../model/timers/timer-definition.js';
import { isVisibleTo, millis, timestamp } from './timer-sql.js';
import { timerColumns, type TimerRecord } from './timers.js';

/** A row of `timer_watch`, which migrations explain. Times are in milliseconds. */
export interface WatchRecord {
  newSince: number | null;
  /** Null also when that worker has been lost. */
  workerId: string | null;
  revision: number;
  dueTime: number;
  failingSince: number | null;
  offered: boolean;
}

export type WatchedTimer = TimerRecord & { watch: WatchRecord };

/** How a look ended. */
export interface LookEnd {
  /** By when the next one should have ended. */
  dueTime: number;
  failure: { since: number; problem: string } | null;
}

/** Creates a timer's watch, or has it taken anew after an edit. */
export async function resetWatch(
  store: Store,
  key: number,
  watch: { pattern: string; now: number; dueTime: number },
): Promise<void> {
  const { schema } = store;
  await store.query(
    `with cleared as (update ${schema}.timer set watch_problem = null where key = $1 and watch_problem is not null)
     insert into ${schema}.timer_watch as w (timer_key, pattern, new_since, due_time)
     values ($1, $2, ${timestamp('$3')}, ${timestamp('$4')})
     on conflict (timer_key) do update set pattern = $2, due_time = excluded.due_time, worker_id = null,
       new_since = case when w.pattern = $2 then w.new_since else excluded.new_since end,
       revision = w.revision + 1, failing_since = null, offered = false
     returning ${schema}.notify_change('timer', (select id from ${schema}.timer where key = $1), 'watch-changed')`,
    [key, watch.pattern, watch.now, watch.dueTime],
  );
}

/** Deletes a timer's watch, with the files that it knows. */
export async function deleteWatch(store: Store, key: number): Promise<void> {
  const { schema } = store;
  await store.query(
    `with deleted as (delete from ${schema}.timer_watch where timer_key = $1)
     update ${schema}.timer set watch_problem = null where key = $1
     returning ${schema}.notify_change('timer', id, 'watch-changed')`,
    [key],
  );
}

/** The timers whose files are to be looked for. */
export async function watchedTimers(store: Store, self: string): Promise<WatchedTimer[]> {
  const { schema } = store;
  const rows = await store.prepared<WatchedTimer>(
    `select t.*, json_build_object('newSince', ${millis('new_since')}, 'revision', revision, 'offered', offered,
       'workerId', (select id from ${schema}.worker where id = worker_id), 'dueTime', ${millis('w.due_time')},
       'failingSince', ${millis('failing_since')}) as watch
     from ${schema}.timer_watch w, lateral (
       select ${timerColumns} from ${schema}.timer
       where key = w.timer_key and ended is null and not paused and not spent and ${isVisibleTo('$1')} limit 1
     ) t`,
    [self],
  );
  return withDefinitionDefaults(rows);
}

/** Makes this worker the one that looks, if the watch is as it was read. Its revision is then one higher. */
export async function takeWatch(store: Store, { key, watch }: WatchedTimer, self: string): Promise<boolean> {
  const rows = await store.query(
    `update ${store.schema}.timer_watch set worker_id = $3, revision = revision + 1, offered = false
     where timer_key = (
       select timer_key from ${store.schema}.timer_watch where timer_key = $1 and revision = $2 for no key update skip locked
     ) returning timer_key`,
    [key, watch.revision, self],
  );
  return rows.length > 0;
}

/** Raises the revision, or tells that the watch is no longer this worker's. The timer must be locked. */
export async function endLook(
  store: Store,
  held: { key: number; revision: number; self: string },
  { dueTime, failure }: LookEnd,
): Promise<boolean> {
  const { schema } = store;
  const rows = await store.prepared(
    `with watch as (
       update ${schema}.timer_watch set revision = revision + 1, due_time = ${timestamp('$4')},
         failing_since = ${timestamp('$5')}, offered = $6::text is not null,
         new_since = case when $6 is not null then new_since end
       where timer_key = $1 and revision = $2 and worker_id = $3 returning timer_key
     ), shown as (
       update ${schema}.timer set watch_problem = $6
       where key = $1 and exists (select from watch) and watch_problem is distinct from $6
       returning ${schema}.notify_change('timer', id, 'changed')
     )
     select from watch`,
    [held.key, held.revision, held.self, dueTime, failure?.since, failure?.problem],
  );
  return rows.length > 0;
}

/** Leaves this worker's watches to the others. */
export async function releaseWatches(store: Store, self: string): Promise<void> {
  const { schema } = store;
  await store.query(
    `update ${schema}.timer_watch set worker_id = null, revision = revision + 1
     where timer_key in (select timer_key from ${schema}.timer_watch where worker_id = $1 for no key update skip locked)
     returning ${schema}.notify_change('timer', (select id from ${schema}.timer where key = timer_key), 'watch-changed')`,
    [self],
  );
}
