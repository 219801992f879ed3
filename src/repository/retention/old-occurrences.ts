import type { Store } from '../../database/store.js';
import { isOpenOccurrence, isRestartable, type PurgeRule } from './old-instances.js';

const batchSize = 1000;

/** The ledger rows from before `$1`. One whose run is kept stays too: a restart finds its timer through it. */
function oldOccurrences({ schema }: Store): string {
  return `${schema}.timer_occurrence o
    where scheduled_time < $1 and greatest(last_scheduled_time, fired_time) < $1 and not ${isOpenOccurrence(schema)}
      and (select e.end_time is null or e.end_time >= $1 or ${isRestartable} and not $2
           from ${schema}.job_execution e where instance_id = o.instance_id order by id desc limit 1) is not true`;
}

export async function countOldOccurrences(store: Store, { before, force }: PurgeRule): Promise<number> {
  const text = `select count(*) as count from ${oldOccurrences(store)}`;
  return (await store.query<{ count: number }>(text, [before, force]))[0]?.count ?? 0;
}

/** Deletes one batch of ledger rows, with deadlines that were judged long ago and ended timers that have no ledger left. */
export async function deleteOldOccurrences(
  store: Store,
  { before, force }: PurgeRule,
): Promise<{ deleted: number; more: boolean }> {
  const { schema } = store;
  const batch = `limit ${batchSize} for update skip locked`;
  const [row] = await store.query<{ deleted: number; more: boolean }>(
    `with occurrences as (
       delete from ${schema}.timer_occurrence
       where id = any (array(select id from ${oldOccurrences(store)} order by scheduled_time ${batch})) returning 1
     ), deadlines as (
       delete from ${schema}.timer_deadline where ctid = any (array(
         select ctid from ${schema}.timer_deadline where deadline < $1 and state <> 'open' ${batch})) returning 1
     ), timers as (
       -- A declared timer that has expired must stay, or the next deploy would create it again.
       -- A withdrawn one stays for its pause and its place in the schedule.
       delete from ${schema}.timer where key = any (array(
         select key from ${schema}.timer
         where ended is not null and (declaration is null or ended = 'cancelled') and accounted_until < $1
           and not exists (select from ${schema}.timer_occurrence where timer_key = key)
         ${batch})) returning 1
     )
     select (select count(*) from occurrences) as deleted,
       exists (select from occurrences) or exists (select from deadlines) or exists (select from timers) as more`,
    [before, force],
  );
  return row ?? { deleted: 0, more: false };
}
