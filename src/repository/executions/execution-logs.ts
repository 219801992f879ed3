import type { Store } from '../../database/store.js';
import type { LogEntry } from '../../model/executions/execution.js';
import type { Page } from '../../model/executions/queries.js';

export type NewLogEntry = Omit<LogEntry, 'logId' | 'time'> & { time: number };

/** The most lines that are kept for an execution. One more says that the rest were dropped. */
export const logLimit = 10_000;

/** The counter's row lock makes lines commit in the order of their numbers, so that a follower misses none. */
export async function appendLogs(store: Store, executionId: number, entries: readonly NewLogEntry[]): Promise<void> {
  const notice: NewLogEntry = {
    time: Date.now(),
    level: 'warn',
    stepName: null,
    partition: null,
    message: `Only the first ${logLimit} lines of an execution are stored. The rest are in the worker's own log.`,
    fields: {},
  };
  await store.prepared(
    `with counter as (
       update ${store.schema}.execution_detail set log_count = log_count + cardinality($2::json[])
       where execution_id = $1 and log_count <= $3 returning log_count - cardinality($2::json[]) as before
     )
     insert into ${store.schema}.execution_log (execution_id, number, entry)
     select $1, before + n, case when before + n > $3 then $4::json else entry end
     from counter, unnest($2::json[]) with ordinality lines (entry, n) where before + n <= $3 + 1`,
    [executionId, entries.map((entry) => JSON.stringify(entry)), logLimit, notice],
  );
}

export async function logsOf(store: Store, executionId: number, page: Page = {}): Promise<LogEntry[]> {
  const rows = await store.db
    .selectFrom('execution_log')
    .select(['number', 'entry'])
    .where('execution_id', '=', executionId)
    .where('number', '>', Math.min(page.after ?? 0, logLimit + 1))
    .orderBy('number')
    .limit(page.limit ?? 1000)
    .execute();
  return rows.map(({ number, entry }) => ({ logId: number, ...entry, time: new Date(entry.time) }));
}
