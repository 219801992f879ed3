import type { Store } from '../../database/store.js';
import type { StoredValue } from '../../model/secrets/stored-parameters.js';
import { isInRunOf } from './runs.js';

/** Stores a step's state. Through its own connection, that is in the transaction of the chunk with this number. */
export async function saveCarry(
  store: Store,
  db: { query(text: string, values: unknown[]): Promise<unknown> },
  stepId: number,
  chunk: number,
  state: object,
): Promise<void> {
  const table = `${store.schema}.step_carry`;
  // The one before it stays, since a chunk for a datasource may yet be taken back.
  await db.query(
    `with outdated as (
       delete from ${table} where step_execution_id = $1
         and chunk < (select max(chunk) from ${table} where step_execution_id = $1 and chunk < $2))
     insert into ${table} values ($1, $2, $3) on conflict (step_execution_id, chunk) do update set state = $3`,
    [stepId, chunk, store.connections.storedText.escape(JSON.stringify(state))],
  );
}

/** The state that holds after these attempts, which must have been settled. It forgets that of a chunk taken back. */
export async function loadCarry<State>(store: Store, stepIds: readonly number[]): Promise<State | undefined> {
  const { schema } = store;
  const isCommitted = `c.chunk <= coalesce((s.metrics ->> 'commitCount')::bigint, 0)`;
  const [row] = await store.query<{ state: State }>(
    `with undone as (
       delete from ${schema}.step_carry c using ${schema}.step_execution s
       where s.id = any ($1) and c.step_execution_id = s.id and not ${isCommitted})
     select c.state from ${schema}.step_carry c join ${schema}.step_execution s on s.id = c.step_execution_id
     where s.id = any ($1) and ${isCommitted} order by s.id desc, c.chunk desc limit 1`,
    [stepIds],
  );
  return row?.state;
}

/** Notes the job's exit status after a step or a decision. Safe to repeat. */
export async function saveJobExitStatus(
  store: Store,
  executionId: number,
  elementId: string,
  exitStatus: StoredValue,
): Promise<void> {
  await store.prepared(`insert into ${store.schema}.element_end values ($1, $2, $3) on conflict do nothing`, [
    executionId,
    elementId,
    JSON.stringify(exitStatus),
  ]);
}

/** What an earlier execution of the same run noted for an element. */
export async function jobExitStatusAfter(
  store: Store,
  executionId: number,
  elementId: string,
): Promise<StoredValue | undefined> {
  const { schema } = store;
  const [row] = await store.query<{ exitStatus: StoredValue }>(
    `select job_exit_status as "exitStatus"
     from ${schema}.job_execution own, ${schema}.job_execution e join ${schema}.element_end on execution_id = e.id
     where own.id = $1 and ${isInRunOf(store, 'e', 'own')} and element_id = $2 order by e.id desc limit 1`,
    [executionId, elementId],
  );
  return row?.exitStatus;
}
