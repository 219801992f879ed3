import type { Store } from '../../database/store.js';
import { clockTime, isVisibleTo, millis } from './timer-sql.js';
import { withDefinitionDefaults } from '../../model/timers/timer-definition.js';
import { timerColumns, type TimerRecord } from './timers.js';

/** Which timers a process can fire. */
export interface FiringScope {
  self: string;
  /** What it does not have, such as `job:nightly`, `callback:Cleanup` or `calendar:uk`. */
  lacking: readonly string[];
  events: readonly string[];
  /** The time on a test's clock. */
  manualTime: number | undefined;
}

/** What is due for the firing loop, and when more will be. */
export interface DueWork {
  now: number;
  nextDue: number | null;
  signalled: boolean;
  nextDeadline: number | null;
  hasLostCalls: boolean;
}

// Inside coalesce, the planner does not take the filter for a narrow one and give up the index on the due time.
const inScope = `coalesce(${isVisibleTo('$1')} and kind || ':' || target <> all ($2::text[])
  and (business_calendar is null or 'calendar:' || business_calendar <> all ($2::text[]))
  and (kind <> 'event' or target = any ($3::text[])), false)`;
/** For the rest of the transaction, so that a plan made while the tables were small does not scan them once they are large. */
const preferIndexes = `set_config('enable_seqscan', 'off', true) || set_config('jit', 'off', true) as settings`;
const now = clockTime('$4');

function values({ self, lacking, events, manualTime }: FiringScope): unknown[] {
  return [self, lacking, events, manualTime];
}

/** A process's own call is lost when the connection broke at the commit that recorded it, so that it was never made. */
function lostCall(store: Store, calling: string): string {
  return `state = 'running' and worker_id is not null and case when worker_id = $1 then id <> all (${calling}::bigint[])
    else not exists (select from ${store.schema}.worker w where w.id = worker_id) end`;
}

/** A timer with a problem is looked at only when it is due, so that its signals cannot keep the loop spinning. */
function signalledKeys(store: Store): string {
  return `key = any (array(select distinct timer_key from ${store.schema}.timer_signal where not kept))
    and coalesce(problem, '') = ''`;
}

/** All that an idle worker asks of the database. `calling` are the occurrences that it is at. */
export async function readDueWork(store: Store, scope: FiringScope, calling: number[]): Promise<DueWork> {
  const [due] = await store.prepared<DueWork>(
    `select ${millis(now)} as now,
       (select ${millis('due_time')} from ${store.schema}.timer where due_time is not null and ${inScope}
        order by due_time limit 1) as "nextDue",
       exists (select from ${store.schema}.timer_signal where not kept and (
         select problem is null and ${inScope} from ${store.schema}.timer where key = timer_key)) as signalled,
       (select ${millis('deadline')} from ${store.schema}.timer_deadline
        where state = 'open' and (select ${isVisibleTo('$1')} from ${store.schema}.timer where key = timer_key)
        order by deadline limit 1) as "nextDeadline",
       exists (select from ${store.schema}.timer_occurrence where ${lostCall(store, '$5')}) as "hasLostCalls"`,
    [...values(scope), calling],
  );
  return due as DueWork;
}

/** Locks timers that are due or signalled, and passes over those that someone else has locked. */
export async function claimTimers(
  store: Store,
  scope: FiringScope,
  limit: number,
): Promise<(TimerRecord & { now: number })[]> {
  const claimed = await store.prepared<TimerRecord & { now: number }>(
    `with due as (
       select * from ${store.schema}.timer where due_time <= ${now} and ${inScope}
       order by due_time limit ${limit} for no key update skip locked
     ), signalled as (
       select * from ${store.schema}.timer where ${signalledKeys(store)} and ${inScope}
       limit ${limit} for no key update skip locked
     )
     select ${timerColumns}, ${millis(now)} as now, ${preferIndexes}
     from (select * from due union all select * from signalled where key not in (select key from due)) claimed`,
    values(scope),
  );
  return withDefinitionDefaults(claimed);
}

/** Marks the calls of lost workers as cut off, and signals their timers. */
export async function cutOffLostCalls(store: Store, self: string, calling: number[]): Promise<void> {
  await store.query(
    `with locked as (
       select key from ${store.schema}.timer
       where key in (select timer_key from ${store.schema}.timer_occurrence where ${lostCall(store, '$2')})
       for no key update skip locked
     ), lost as (
       update ${store.schema}.timer_occurrence set state = 'ended', status = 'STOPPED', reason = 'its worker was lost'
       where timer_key in (select key from locked) and ${lostCall(store, '$2')} returning timer_key
     )
     insert into ${store.schema}.timer_signal (timer_key) select distinct timer_key from lost`,
    [self, calling],
  );
}

/** Asks for a look at the timers that start these jobs, or that use these business calendars. */
export async function signalTimers(store: Store, which: { jobs?: string[]; calendars?: string[] }): Promise<void> {
  await store.query(
    `insert into ${store.schema}.timer_signal (timer_key)
     select key from ${store.schema}.timer
     where ended is null and ((kind = 'job' and target = any ($1::text[])) or business_calendar = any ($2::text[]))`,
    [which.jobs ?? [], which.calendars ?? []],
  );
}

/** Puts a timer that cannot be fired aside for a while. */
export async function postponeTimer(store: Store, key: number, problem: string, until: Date): Promise<void> {
  await store.query(
    `update ${store.schema}.timer set problem = $2, due_time = $3
     where key in (select key from ${store.schema}.timer where key = $1 for no key update skip locked)`,
    [key, problem, until],
  );
}

/** Whether a job that a timer started has yet to end. */
export async function hasRunningTimerJobs(store: Store): Promise<boolean> {
  const text = `select from ${store.schema}.job_execution where end_time is null and timer_id is not null limit 1`;
  return (await store.prepared(text, [])).length > 0;
}
