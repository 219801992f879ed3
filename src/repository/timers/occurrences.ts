import type { Nullable, Selectable, SelectQueryBuilder } from 'kysely';
import type { Tables } from '../../database/schema/tables.js';
import type { Store } from '../../database/store.js';
import type { OccurrenceOutcome, TimerOccurrence } from '../../model/timers/timer-occurrence.js';
import { millis, persistentOwners } from './timer-sql.js';

/** Which occurrences to read. */
export interface OccurrenceQuery {
  self: string;
  occurrenceId?: number;
  timerId?: string;
  outcomes: readonly OccurrenceOutcome[];
  troubled?: boolean;
  since?: Date;
  until?: Date;
  limit: number;
  offset?: number;
}

type Joined = Tables & {
  o: Tables['timer_occurrence'];
  e: Nullable<Pick<Selectable<Tables['job_execution']>, 'id' | 'batch_status' | 'end_time'>>;
};

/** The occurrences as `o`, each with the latest execution of the job that it started as `e`. */
function withLatestExecution({ db }: Store): SelectQueryBuilder<Joined, 'o' | 'e', object> {
  return db.selectFrom('timer_occurrence as o').leftJoinLateral(
    (eb) =>
      eb
        .selectFrom('job_execution')
        .select(['id', 'batch_status', 'end_time'])
        .whereRef('instance_id', '=', 'o.instance_id')
        .orderBy('id', 'desc')
        .limit(1)
        .as('e'),
    (join) => join.onTrue(),
  );
}

/** Newest first. */
export async function listOccurrences(store: Store, query: OccurrenceQuery): Promise<TimerOccurrence[]> {
  const { sql } = store;
  const { self, occurrenceId, timerId, outcomes, troubled, since, until, limit, offset = 0 } = query;
  let found = withLatestExecution(store)
    .leftJoinLateral(
      (eb) =>
        eb
          .selectFrom('timer_deadline')
          .select(['deadline', 'state'])
          .whereRef('timer_key', '=', 'o.timer_key')
          .whereRef('scheduled_date', '=', 'o.scheduled_date')
          // A dependent timer's deadline was set for the time of the timer that it follows, and a day's for any file.
          .where(
            sql<boolean>`(scheduled_time = o.scheduled_time or (o.cause = 'dependency' or awaits_file) and scheduled_time < o.scheduled_time)`,
          )
          .orderBy('scheduled_time', 'desc')
          .limit(1)
          .as('d'),
      (join) => join.onTrue(),
    )
    .where((eb) => eb.selectFrom('timer').select('owner').whereRef('key', '=', 'o.timer_key'), 'in', [
      ...persistentOwners,
      self,
    ])
    .where('o.outcome', 'in', outcomes);
  if (occurrenceId !== undefined) found = found.where('o.id', '=', occurrenceId);
  if (timerId !== undefined) found = found.where('o.timer_id', '=', timerId);
  if (until) found = found.where('o.scheduled_time', '<=', until);
  if (since) {
    const earliest = await earliestReaching(store, since);
    found = found.where('o.last_scheduled_time', '>=', since).where('o.scheduled_time', '>=', earliest);
  }
  if (troubled) {
    found = found.where((eb) =>
      eb.or([
        eb('o.outcome', 'in', ['missed', 'skipped', 'failed']),
        eb('d.state', '=', 'missed'),
        eb(eb.fn.coalesce('e.batch_status', 'o.status'), 'in', ['FAILED', 'STOPPED', 'ABANDONED']),
      ]),
    );
  }
  const rows = await found
    .select(({ fn }) => [
      'o.id as occurrenceId',
      'o.timer_id as timerId',
      'o.scheduled_time as scheduledTime',
      'o.scheduled_date as scheduledDate',
      'o.outcome',
      'o.reason',
      'o.execution_id as executionId',
      fn.coalesce('e.id', 'o.execution_id').as('lastExecutionId'),
      fn.coalesce('e.batch_status', 'o.status').as('batchStatus'),
      'o.count',
      'o.last_scheduled_time as lastScheduledTime',
      'o.cause',
      'o.caused_by as by',
      'o.file',
      'o.fired_time as firedTime',
      sql.raw<number | null>(`${millis('o.fired_time')} - ${millis('o.scheduled_time')}`).as('lateness'),
      'o.attempts',
      'd.deadline',
      sql<boolean>`coalesce(d.state = 'missed', false)`.as('deadlineMissed'),
    ])
    .orderBy('o.scheduled_time', 'desc')
    .orderBy('o.id', 'desc')
    .limit(limit)
    .offset(offset)
    .execute();
  return rows.map(({ file, ...row }) => (file === null ? row : { ...row, file }));
}

/** The first scheduled time of any row that reaches `since`. It spares a walk back through the whole ledger. */
async function earliestReaching(store: Store, since: Date): Promise<Date> {
  const [row] = await store.query<{ time: Date }>(
    `select least($1, min(scheduled_time)) as time from (
       select scheduled_time from ${store.schema}.timer_occurrence
       where last_scheduled_time > scheduled_time and last_scheduled_time >= $1 offset 0
     ) gaps`,
    [since],
  );
  return row?.time ?? since;
}

/** The scheduled times in a period whose occurrence has completed, or is still open. */
export function coveredTimes(
  store: Store,
  key: number,
  from: Date,
  to: Date,
): Promise<{ time: number; open: boolean }[]> {
  const { sql } = store;
  return withLatestExecution(store)
    .select([
      sql.raw<number>(millis('o.scheduled_time')).as('time'),
      sql<boolean>`o.state <> 'done' or e.id is not null and e.end_time is null`.as('open'),
    ])
    .where('o.timer_key', '=', key)
    .where((eb) => eb.between('o.scheduled_time', from, to))
    .where((eb) =>
      eb.or([
        eb('o.state', '<>', 'done'),
        eb(eb.fn.coalesce('e.batch_status', 'o.status'), 'in', ['STARTING', 'STARTED', 'COMPLETED']),
      ]),
    )
    .execute();
}
