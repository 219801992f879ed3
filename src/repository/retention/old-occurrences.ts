import type { Expression, SqlBool } from 'kysely';
import { anyOf, expressionsOn } from '../../database/schema/expressions.js';
import type { Store } from '../../database/store.js';
import { isKeptForRestart, isOpenOccurrence, type PurgeRule } from './old-instances.js';

const batchSize = 1000;

export async function countOldOccurrences({ db }: Store, rule: PurgeRule): Promise<number> {
  const { count } = await db
    .selectFrom('timer_occurrence as o')
    .select(({ fn }) => fn.countAll<number>().as('count'))
    .where(isOld(rule))
    .executeTakeFirstOrThrow();
  return count;
}

/** Deletes one batch of occurrences, with deadlines that were judged long ago and ended timers that have no ledger left. */
export function deleteOldOccurrences({ db, sql }: Store, rule: PurgeRule): Promise<{ deleted: number; more: boolean }> {
  const ctid = sql<string>`ctid`;
  const occurrences = db
    .selectFrom('timer_occurrence as o')
    .select('o.id')
    .where(isOld(rule))
    .orderBy('o.scheduled_time')
    .limit(batchSize)
    .forUpdate()
    .skipLocked();
  const deadlines = db
    .selectFrom('timer_deadline')
    .select(ctid.as('ctid'))
    .where('deadline', '<', rule.before)
    .where('state', '<>', 'open')
    .limit(batchSize)
    .forUpdate()
    .skipLocked();
  const timers = db
    .selectFrom('timer as t')
    .select('t.key')
    .where('t.ended', 'is not', null)
    // A declared timer that has expired must stay, or the next deploy would create it again.
    // A withdrawn one stays for its pause and its place in the schedule.
    .where((eb) => eb('t.declaration', 'is', null).or('t.ended', '=', 'cancelled'))
    .where('t.accounted_until', '<', rule.before)
    .where((eb) =>
      eb.not(eb.exists(eb.selectFrom('timer_occurrence as o').select('o.id').whereRef('o.timer_key', '=', 't.key'))),
    )
    .limit(batchSize)
    .forUpdate()
    .skipLocked();
  return db
    .with('occurrences', (cte) =>
      cte.deleteFrom('timer_occurrence').where('id', '=', anyOf(occurrences)).returning('id'),
    )
    .with('deadlines', (cte) =>
      cte.deleteFrom('timer_deadline').where(ctid, '=', anyOf(deadlines)).returning('timer_key'),
    )
    .with('timers', (cte) => cte.deleteFrom('timer').where('key', '=', anyOf(timers)).returning('key'))
    .selectFrom('occurrences')
    .select(({ fn }) => [
      fn.countAll<number>().as('deleted'),
      sql<boolean>`count(*) > 0 or exists (select from deadlines) or exists (select from timers)`.as('more'),
    ])
    .executeTakeFirstOrThrow();
}

/** Whether the occurrence `o` may go. One whose execution is kept stays too: a restart finds its timer through it. */
function isOld(rule: PurgeRule): Expression<SqlBool> {
  const eb = expressionsOn<'timer_occurrence', 'o'>();
  const { before } = rule;
  const executionStays = eb
    .selectFrom('job_execution as e')
    .select((e) =>
      e.or([e('e.end_time', 'is', null), e('e.end_time', '>=', before), isKeptForRestart(rule)]).as('stays'),
    )
    .whereRef('e.instance_id', '=', 'o.instance_id')
    .orderBy('e.id', 'desc')
    .limit(1);
  return eb.and([
    eb('o.scheduled_time', '<', before),
    eb(eb.fn<Date>('greatest', ['o.last_scheduled_time', 'o.fired_time']), '<', before),
    eb.not(isOpenOccurrence()),
    eb(executionStays, 'is not', true),
  ]);
}
