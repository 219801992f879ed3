import type { Expression, SelectQueryBuilder, SqlBool } from 'kysely';
import { ago, expressionsOn } from '../../database/schema/expressions.js';
import type { Tables } from '../../database/schema/tables.js';
import type { Store } from '../../database/store.js';
import { transferJobs } from '../../model/jobs/transfer-jobs.js';

export interface WaitingJob {
  jobName: string;
  count: number;
}

/** How many of the executions just before the oldest queued one are looked at, to see whether the queue moves. */
const recentExecutions = 100;
/** A queue moves if one of those has begun or ended within this many milliseconds, or within the grace if that is less. */
const longestLull = 10_000;

/** The jobs that have executions which have been queued for too long, and that no live worker has. */
export function unservedJobs(store: Store, grace: number): Promise<WaitingJob[]> {
  return store.db
    .selectFrom(queuedJobs(store, grace).as('queued'))
    .select(['jobName', 'count'])
    .where((eb) =>
      eb.not(
        eb.exists(
          eb
            .selectFrom('worker as w')
            .select('w.id')
            .where(takes(store, eb.ref('queued.jobName'))),
        ),
      ),
    )
    .orderBy('jobName')
    .execute();
}

/**
 * The jobs whose executions have been queued for too long although a live worker has the job and a free slot, while no
 * other has been taken up either. With `workerId`, only that worker counts.
 */
export function stalledJobs(store: Store, grace: number, workerId?: string): Promise<WaitingJob[]> {
  return store.db
    .selectFrom(queuedJobs(store, grace).as('queued'))
    .select(['jobName', 'count'])
    .where((eb) => {
      const running = eb
        .selectFrom('job_execution')
        .select(({ fn }) => fn.countAll<number>().as('count'))
        .whereRef('job_xml_name', '=', 'queued.jobName')
        .where('end_time', 'is', null)
        .where('owner', 'is not', null);
      return eb('queued.concurrencyLimit', 'is', null).or('queued.concurrencyLimit', '>', running);
    })
    .where((eb) => {
      const workers = eb
        .selectFrom('worker as w')
        .select('w.id')
        .where(takes(store, eb.ref('queued.jobName')))
        .where('w.start_time', '<=', ago(grace))
        .where(hasFreeSlot());
      return eb.exists(workerId === undefined ? workers : workers.where('w.id', '=', workerId));
    })
    .where((eb) => {
      const earlier = eb
        .selectFrom('job_execution')
        .select(({ fn }) => fn<Date | null>('greatest', ['start_time', 'end_time']).as('moved'))
        .whereRef('id', '<', 'queued.firstId')
        .orderBy('id', 'desc')
        .limit(recentExecutions);
      return eb.not(
        eb.exists(
          eb
            .selectFrom(earlier.as('earlier'))
            .select('moved')
            .where('moved', '>', ago(Math.min(grace, longestLull))),
        ),
      );
    })
    .orderBy('jobName')
    .execute();
}

/** Each job with executions that have been queued for longer than `grace`. */
function queuedJobs(
  { db }: Store,
  grace: number,
): SelectQueryBuilder<Tables, 'job_execution', WaitingJob & { firstId: number; concurrencyLimit: number | null }> {
  return db
    .selectFrom('job_execution')
    .select(({ fn }) => [
      'job_xml_name as jobName',
      fn.countAll<number>().as('count'),
      fn.min('id').as('firstId'),
      fn.min('concurrency_limit').as('concurrencyLimit'),
    ])
    .where('end_time', 'is', null)
    .where('owner', 'is', null)
    .where('create_time', '<=', ago(grace))
    .groupBy('job_xml_name');
}

/** Whether the worker `w` is alive, has this job and takes new work. */
function takes({ sql }: Store, job: Expression<string>): Expression<SqlBool> {
  return sql<boolean>`${job} = any (w.jobs || ${Object.values(transferJobs)}::text[]) and not w.draining and w.last_heartbeat + w.lease > now()`;
}

/** Whether the worker `w` could run another execution or partition. */
function hasFreeSlot(): Expression<SqlBool> {
  const eb = expressionsOn<'worker', 'w'>();
  const count = eb.fn.countAll<number>().as('count');
  const executions = eb
    .selectFrom('job_execution')
    .select(count)
    .whereRef('owner', '=', 'w.id')
    .where('end_time', 'is', null);
  const partitions = eb
    .selectFrom('step_execution')
    .select(count)
    .whereRef('owner', '=', 'w.id')
    .where('end_time', 'is', null)
    .where('parent_id', 'is not', null);
  return eb('w.concurrency', '>', eb(executions.$asScalar(), '+', partitions.$asScalar()));
}
