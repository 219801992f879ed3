import type { Store } from '../../database/store.js';
import type { PurgeResult } from '../../model/monitoring/retention.js';

const windowSize = 500;
/** The most log lines, and the most rejects, that one transaction deletes. */
const sliceSize = 10_000;

export interface PurgeRule {
  before: Date;
  force: boolean;
}

export type InstanceCounts = Pick<PurgeResult, 'instances' | 'executions' | 'logs' | 'rejects'>;

/** A run of execution ids, and the old instances whose latest execution is among them. */
export interface Window {
  lastId: number | null;
  latestIds: number[];
  keptRestartable: number;
}

/** SQL that tells whether `e`, the latest execution of its instance, can be restarted. */
export const isRestartable = `(e.batch_status in ('FAILED', 'STOPPED') and e.restartable)`;

/** The instant `age` milliseconds ago by the database's clock, and the last execution that was created before it. */
export async function purgeHorizon(store: Store, age: number): Promise<{ before: Date; lastId: number }> {
  const [now] = await store.query<{ before: Date }>(`select now() - $1 * interval '1ms' as before`, [age]);
  const before = now?.before as Date;
  const text = `select max(id) as id from ${store.schema}.job_execution where create_time < $1`;
  const [last] = await store.query<{ id: number | null }>(text, [before]);
  return { before, lastId: last?.id ?? 0 };
}

export async function nextWindow(store: Store, rule: PurgeRule, afterId: number, lastId: number): Promise<Window> {
  const [window] = await store.query<Window>(
    `select max(id) as "lastId", coalesce(json_agg(id) filter (where old and not kept), '[]') as "latestIds",
       count(*) filter (where old and kept) as "keptRestartable"
     from (
       select id, ${isOld(store)} as old, ${isRestartable} and not $2 as kept
       from (select * from ${store.schema}.job_execution where id > $3 order by id limit ${windowSize}) e
       where id <= $4 offset 0
     ) judged`,
    [rule.before, rule.force, afterId, lastId],
  );
  return window as Window;
}

/**
 * Whether `e` is the latest execution of its instance, ended before `$1`, and is no longer needed by a timer: for a
 * retry, or as proof that a deadline was met.
 */
function isOld({ schema }: Store): string {
  return `(e.end_time < $1
    and e.id = (select max(id) from ${schema}.job_execution where instance_id = e.instance_id)
    and (e.timer_id is null or not exists (
      select from ${schema}.timer_occurrence o where instance_id = e.instance_id and ${isOpenOccurrence(schema)} offset 0))
    and (${schema}.scheduled_date_of(e.parameters) is null or (e.job_xml_name, ${schema}.scheduled_date_of(e.parameters)) not in (
      select job, scheduled_date from ${schema}.timer_deadline where state = 'open' and job is not null)))`;
}

/** SQL that tells whether the ledger row `o` is still at work, or has a deadline that is yet to be judged. */
export function isOpenOccurrence(schema: string): string {
  return `(o.state <> 'done' or exists (select from ${schema}.timer_deadline d
    where d.timer_key = o.timer_key and d.scheduled_date = o.scheduled_date and d.scheduled_time <= o.scheduled_time
      and d.state = 'open' offset 0))`;
}

export async function countInstances(store: Store, latestIds: readonly number[]): Promise<InstanceCounts> {
  const { schema } = store;
  const [counts] = await store.query<InstanceCounts>(
    `with executions as (select array(select id from ${schema}.job_execution where instance_id = any (array(
       select instance_id from ${schema}.job_execution where id = any ($1)))) as ids)
     select cardinality($1::bigint[]) as instances, cardinality(ids) as executions,
       (select count(*) from ${schema}.execution_log where execution_id = any (ids)) as logs,
       (select count(*) from ${schema}.rejected_record where execution_id = any (ids)) as rejects
     from executions`,
    [latestIds],
  );
  return counts as InstanceCounts;
}

/**
 * Deletes the instances of these latest executions in one short transaction. If they have too many log lines or rejects
 * for that, it deletes a slice of those, and says `more`.
 */
export function deleteInstances(
  outer: Store,
  rule: PurgeRule,
  latestIds: readonly number[],
): Promise<InstanceCounts & { more: boolean }> {
  return outer.transaction(async (store) => {
    const executions = await lockInstances(store, rule, latestIds);
    const ids = executions.map(({ id }) => id);
    const logs = await deleteSlice(store, 'execution_log', ids);
    const rejects = await deleteSlice(store, 'rejected_record', ids);
    if (Math.max(logs, rejects) === sliceSize) return { instances: 0, executions: 0, logs, rejects, more: true };
    const instanceIds = [...new Set(executions.map(({ instanceId }) => instanceId))];
    await store.query(`delete from ${store.schema}.job_instance where id = any ($1)`, [instanceIds]);
    return { instances: instanceIds.length, executions: ids.length, logs, rejects, more: false };
  });
}

/**
 * Takes the lock that a restart takes, and judges again in a statement that sees any restart which came first. An
 * execution that the metrics have yet to count is left for the next purge.
 */
async function lockInstances(
  store: Store,
  { before, force }: PurgeRule,
  latestIds: readonly number[],
): Promise<{ id: number; instanceId: number }[]> {
  const { schema } = store;
  const locked = await store.query<{ id: number }>(
    `select id from ${schema}.job_execution where id = any ($1) for update skip locked`,
    [latestIds],
  );
  return store.query(
    `select id, instance_id as "instanceId" from ${schema}.job_execution where instance_id = any (array(
       select instance_id from ${schema}.job_execution e
       where id = any ($3) and ${isOld(store)} is true and ($2 or not ${isRestartable})
         and not exists (select from ${schema}.uncounted_execution where execution_id = e.id offset 0)))`,
    [before, force, locked.map(({ id }) => id)],
  );
}

async function deleteSlice(store: Store, name: string, executionIds: readonly number[]): Promise<number> {
  const table = `${store.schema}.${name}`;
  const [row] = await store.query<{ count: number }>(
    `with deleted as (
       delete from ${table} where ctid = any (array(select ctid from ${table} where execution_id = any ($1) limit ${sliceSize}))
       returning 1)
     select count(*) as count from deleted`,
    [executionIds],
  );
  return row?.count ?? 0;
}
