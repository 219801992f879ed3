import type { Expression, SqlBool } from 'kysely';
import { anyOf, expressionsOn } from '../../database/schema/expressions.js';
import type { Store } from '../../database/store.js';
import { isPending } from '../monitoring/alert-deliveries.js';

const batchSize = 1000;

export async function countOldAlerts(store: Store, before: Date): Promise<number> {
  const { count } = await store.db
    .selectFrom('alert as a')
    .select(({ fn }) => fn.countAll<number>().as('count'))
    .where(isOld(store, before))
    .executeTakeFirstOrThrow();
  return count;
}

/** Deletes one batch. Alerts go oldest first, so no failure outlives its recovery. */
export async function deleteOldAlerts(store: Store, before: Date): Promise<{ deleted: number; more: boolean }> {
  const { db } = store;
  const batch = db
    .selectFrom('alert as a')
    .select('id')
    .where(isOld(store, before))
    .orderBy('id')
    .limit(batchSize)
    .forUpdate();
  const { length } = await db.deleteFrom('alert').where('id', '=', anyOf(batch)).returning('id').execute();
  return { deleted: length, more: length === batchSize };
}

/**
 * Whether the alert `a` is from before `before`, and before the first that is still to be delivered. A job's latest
 * failure stays until the job recovers, since a recovery is told by it.
 */
function isOld({ sql }: Store, before: Date): Expression<SqlBool> {
  const eb = expressionsOn<'alert', 'a'>();
  const firstPending = eb
    .selectFrom('alert_delivery as d')
    .select(({ fn }) => fn.min('d.alert_id').as('id'))
    .where(sql.raw<boolean>(isPending('d')));
  const latestFailure = eb
    .selectFrom('alert as failure')
    .select(({ fn }) => fn.max('failure.id').as('id'))
    .whereRef('failure.job_name', '=', 'a.job_name')
    .where('failure.kind', '=', 'job-failed');
  const recovery = eb
    .selectFrom('alert as recovery')
    .select('recovery.id')
    .where('recovery.kind', '=', 'job-recovered')
    .whereRef('recovery.dedupe_key', '=', 'a.dedupe_key')
    .offset(0);
  return eb.and([
    eb('a.raise_time', '<', before),
    eb('a.id', '<', sql<number>`coalesce(${firstPending}, ${Number.MAX_SAFE_INTEGER})`),
    eb.or([
      eb('a.kind', '<>', 'job-failed'),
      eb('a.job_name', 'is', null),
      eb('a.id', '<', latestFailure),
      eb.exists(recovery),
    ]),
  ]);
}
