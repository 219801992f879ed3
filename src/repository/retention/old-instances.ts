// `offset 0` keeps a subquery a lookup by index for each row. The planner might otherwise read its whole table.
import type { Expression, SqlBool } from 'kysely';
import { ago, anyOf, expressionsOn } from '../../database/schema/expressions.js';
import { loadKysely } from '../../database/schema/query-builder.js';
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

/** Whether `e`, the latest execution of its instance, stays because it can be restarted, or has to be dealt with. */
export function isKeptForRestart({ force }: PurgeRule): Expression<SqlBool> {
  const eb = expressionsOn<'job_execution', 'e'>();
  const canRestart = eb.and([eb('e.batch_status', 'in', ['FAILED', 'STOPPED']), eb.ref('e.restartable')]);
  return eb.or([force ? eb.lit(false) : canRestart, hasAppendedPastMark()]);
}

/** Whether only the hold that the instance of `e` has on a mark keeps the next run from appending its rows again. */
function hasAppendedPastMark(): Expression<SqlBool> {
  const eb = expressionsOn<'job_execution', 'e'>();
  const writingSteps = eb
    .selectFrom('mark_hold as h')
    .innerJoin('job_execution as each', 'each.instance_id', 'h.instance_id')
    .innerJoin('step_execution as s', 's.execution_id', 'each.id')
    .select('s.id')
    .whereRef('h.instance_id', '=', 'e.instance_id')
    .whereRef('s.step_name', '=', 'h.step_name')
    .where('h.lost_to', 'is', null)
    .where('h.is_idempotent', 'is', false)
    .where(loadKysely().sql<boolean>`(s.metrics ->> 'writeCount')::bigint > 0`)
    .offset(0);
  return eb.exists(writingSteps);
}

/** The instant `age` milliseconds ago by the database's clock, and the last execution that was created before it. */
export async function purgeHorizon({ db }: Store, age: number): Promise<{ before: Date; lastId: number }> {
  const { before } = await db.selectNoFrom(ago(age).as('before')).executeTakeFirstOrThrow();
  const last = await db
    .selectFrom('job_execution')
    .select(({ fn }) => fn.max<number | null>('id').as('id'))
    .where('create_time', '<', before)
    .executeTakeFirstOrThrow();
  return { before, lastId: last.id ?? 0 };
}

export async function nextWindow(store: Store, rule: PurgeRule, afterId: number, lastId: number): Promise<Window> {
  const { db } = store;
  const executions = db
    .selectFrom('job_execution')
    .selectAll()
    .where('id', '>', afterId)
    .orderBy('id')
    .limit(windowSize);
  const judged = await db
    .selectFrom(executions.as('e'))
    .select((eb) => ['e.id', eb.parens(isOld(store, rule)).as('isOld'), eb.parens(isKeptForRestart(rule)).as('isKept')])
    .where('e.id', '<=', lastId)
    .orderBy('e.id')
    .execute();
  const old = judged.filter((each) => each.isOld);
  return {
    lastId: judged.at(-1)?.id ?? null,
    latestIds: old.filter(({ isKept }) => !isKept).map(({ id }) => id),
    keptRestartable: old.filter(({ isKept }) => isKept).length,
  };
}

/**
 * Whether `e` is the latest execution of its instance, ended before the rule's instant, and is no longer needed by a
 * timer: for a retry, or as proof that a deadline was met.
 */
function isOld({ sql, schema }: Store, { before }: PurgeRule): Expression<SqlBool> {
  const eb = expressionsOn<'job_execution', 'e'>();
  const latest = eb
    .selectFrom('job_execution as other')
    .select(({ fn }) => fn.max('other.id').as('id'))
    .whereRef('other.instance_id', '=', 'e.instance_id');
  const openOccurrences = eb
    .selectFrom('timer_occurrence as o')
    .select('o.id')
    .whereRef('o.instance_id', '=', 'e.instance_id')
    .where(isOpenOccurrence())
    .offset(0);
  const openDeadlines = eb
    .selectFrom('timer_deadline as d')
    .select(['d.job', 'd.scheduled_date'])
    .where('d.state', '=', 'open')
    .where('d.job', 'is not', null);
  const scheduledDate = sql<string | null>`${sql.raw(schema)}.scheduled_date_of(${eb.ref('e.parameters')})`;
  return eb.and([
    eb('e.end_time', '<', before),
    eb('e.id', '=', latest),
    eb('e.timer_id', 'is', null).or(eb.not(eb.exists(openOccurrences))),
    eb(scheduledDate, 'is', null).or(
      sql<boolean>`(${eb.ref('e.job_xml_name')}, ${scheduledDate}) not in ${openDeadlines}`,
    ),
  ]);
}

/** Whether the occurrence `o` is still at work, or has a deadline that is yet to be judged. */
export function isOpenOccurrence(): Expression<SqlBool> {
  const eb = expressionsOn<'timer_occurrence', 'o'>();
  const openDeadlines = eb
    .selectFrom('timer_deadline as d')
    .select('d.deadline')
    .whereRef('d.timer_key', '=', 'o.timer_key')
    .whereRef('d.scheduled_date', '=', 'o.scheduled_date')
    .whereRef('d.scheduled_time', '<=', 'o.scheduled_time')
    .where('d.state', '=', 'open')
    .offset(0);
  return eb.or([eb('o.state', '<>', 'done'), eb.exists(openDeadlines)]);
}

export async function countOldInstances({ db }: Store, latestIds: readonly number[]): Promise<InstanceCounts> {
  const instances = db.selectFrom('job_execution').select('instance_id').where('id', '=', anyOf(latestIds));
  const executions = await db
    .selectFrom('job_execution')
    .select('id')
    .where('instance_id', '=', anyOf(instances))
    .execute();
  const ids = executions.map(({ id }) => id);
  const rowsIn = async (table: 'execution_log' | 'rejected_record'): Promise<number> => {
    const { count } = await db
      .selectFrom(table)
      .select(({ fn }) => fn.countAll<number>().as('count'))
      .where('execution_id', '=', anyOf(ids))
      .executeTakeFirstOrThrow();
    return count;
  };
  return {
    instances: latestIds.length,
    executions: ids.length,
    logs: await rowsIn('execution_log'),
    rejects: await rowsIn('rejected_record'),
  };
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
    await store.db.deleteFrom('job_instance').where('id', '=', anyOf(instanceIds)).execute();
    return { instances: instanceIds.length, executions: ids.length, logs, rejects, more: false };
  });
}

/**
 * Takes the lock that a restart takes, and judges again in a statement that sees any restart which came first. An
 * execution that the metrics have yet to count is left for the next purge.
 */
async function lockInstances(
  store: Store,
  rule: PurgeRule,
  latestIds: readonly number[],
): Promise<{ id: number; instanceId: number }[]> {
  const { db } = store;
  const locked = await db
    .selectFrom('job_execution')
    .select('id')
    .where('id', '=', anyOf(latestIds))
    .forUpdate()
    .skipLocked()
    .execute();
  const instances = db
    .selectFrom('job_execution as e')
    .select('e.instance_id')
    .where('e.id', '=', anyOf(locked.map(({ id }) => id)))
    // As one term, so that the planner makes joins of none of its parts.
    .where(isOld(store, rule), 'is', true)
    .where((eb) => eb.not(isKeptForRestart(rule)))
    .where((eb) =>
      eb.not(
        eb.exists(
          eb.selectFrom('uncounted_execution').select('outcome').whereRef('execution_id', '=', 'e.id').offset(0),
        ),
      ),
    );
  return db
    .selectFrom('job_execution')
    .select(['id', 'instance_id as instanceId'])
    .where('instance_id', '=', anyOf(instances))
    .execute();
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
