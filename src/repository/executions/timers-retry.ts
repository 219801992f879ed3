import type { Store } from '../../database/store.js';
import { isInRunOf } from './runs.js';

/** Whether a timer, and no person, began the run that this execution is in. */
export async function isTimersRetry(store: Store, executionId: number): Promise<boolean> {
  const { schema } = store;
  const [first] = await store.query<{ isTimers: boolean | null }>(
    `select e.timer_id is not null and e.started_by = 'timer:' || e.timer_id as "isTimers"
     from ${schema}.job_execution own join ${schema}.job_execution e on ${isInRunOf(store, 'e', 'own')}
     where own.id = $1 order by e.id limit 1`,
    [executionId],
  );
  return first?.isTimers === true;
}
