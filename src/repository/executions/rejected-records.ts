import { storableText } from '../../database/sql-text.js';
import type { Store } from '../../database/store.js';
import type { Db } from '../../model/sql/db.js';
import type { RejectedRecord } from '../../model/executions/execution.js';
import { NoSuchJobExecutionError } from '../../model/errors/operator-errors.js';
import type { Page } from '../../model/executions/queries.js';
import { deserialize } from '../../model/values/serialization.js';
import { errorJson, executionState } from './execution-ends.js';
import { idsOfRun, isInRunOf } from './runs.js';

export interface NewReject extends Pick<RejectedRecord, 'kind' | 'phase' | 'source' | 'line' | 'error'> {
  /** Serialized. */
  item: string | null;
}

/** Stores records through the step's own connection, and so in the chunk's transaction. */
export async function insertRejects(
  store: Store,
  db: Pick<Db, 'query'>,
  stepId: number,
  chunk: number,
  rejects: readonly NewReject[],
): Promise<void> {
  // No array holds a null, which `array_nulls = off` would read as text.
  await db.query(
    `insert into ${store.schema}.rejected_record (execution_id, step_execution_id, chunk, kind, phase, source, line, item, error)
     select s.execution_id, s.id, $2, r.kind, r.phase, nullif(r.source, ''), nullif(r.line, '')::bigint, nullif(r.item, ''), r.error
     from ${store.schema}.step_execution s,
       unnest($3::text[], $4::text[], $5::text[], $6::text[], $7::text[], $8::json[]) r (kind, phase, source, line, item, error)
     where s.id = $1`,
    [
      stepId,
      chunk,
      rejects.map(({ kind }) => kind),
      rejects.map(({ phase }) => phase),
      rejects.map(({ source }) => storableText(source ?? '')),
      rejects.map(({ line }) => line ?? ''),
      rejects.map(({ item }) => item ?? ''),
      rejects.map(({ error }) => errorJson(error)),
    ],
  );
}

/** How many records these attempts at a step have stored. */
export async function countRejects(store: Store, stepIds: readonly number[]): Promise<number> {
  const [row] = await store.query<{ count: number }>(
    `select count(*) as count from ${store.schema}.step_execution s
     join ${store.schema}.rejected_record r on r.execution_id = s.execution_id and r.step_execution_id = s.id
     where s.id = any ($1)`,
    [stepIds],
  );
  return row?.count ?? 0;
}

/** A page of all records, or of one step's. */
export interface RejectsPage extends Page {
  step?: string;
}

/** The records of an execution's whole run, but for those of partitions that a later plan has replaced. */
export async function rejectsOf(store: Store, executionId: number, page: RejectsPage = {}): Promise<RejectedRecord[]> {
  const { schema } = store;
  // A page from each execution, so that each is read from its index in order. A planner that expects less than a page
  // sorts all the remaining records for every page. So the limit is hidden from it, and the steps are not compared with
  // `<> all`, which it takes to match nothing when all records are of one step.
  const rows = await store.query<RejectedRecord & { item: string | null }>(
    `with run as materialized (select ${idsOfRun(store, '$1')} as ids),
     left_out as materialized (
       select array(
         select s.id from ${schema}.step_execution s where s.execution_id = any (ids) and (s.step_name <> $4 or s.plan_id < (
           select max(plan_id) from ${schema}.step_execution later
           where later.execution_id = any (ids) and later.step_name = s.step_name and coalesce(later.partition, -1) = -1))
       ) as step_ids from run)
     select r.id as "rejectId", r.execution_id as "executionId", s.step_name as "stepName", s.partition, r.kind, r.phase,
       r.source, r.line, r.item, r.error, r.time
     from run, left_out, unnest(ids) member (id), lateral (
       select * from ${schema}.rejected_record
       where execution_id = member.id and id > $2 and not step_ids @> array[step_execution_id]
       order by id limit (select $3::bigint)) r
     join ${schema}.step_execution s on s.id = r.step_execution_id
     order by r.id limit $3`,
    [executionId, page.after ?? 0, page.limit ?? 1000, page.step ?? null],
  );
  return rows.map((row) => ({ ...row, item: deserialize(row.item) }));
}

/** Like `rejectsOf`, but a mistyped or purged id is an error, and not an empty list that passes for a clean run. */
export async function rejectsOfExisting(
  store: Store,
  executionId: number,
  page?: RejectsPage,
): Promise<RejectedRecord[]> {
  const records = await rejectsOf(store, executionId, page);
  if (records.length > 0 || (await executionState(store, executionId))) return records;
  throw new NoSuchJobExecutionError(`There is no execution ${executionId} to read the rejects of.`);
}

/** The other runs of an execution's instance that have set records aside, each by the id of its last execution. */
export async function otherRunsWithRejects(store: Store, executionId: number): Promise<number[]> {
  const { schema } = store;
  const rows = await store.query<{ id: number }>(
    `select other.id from ${schema}.job_execution own join ${schema}.job_execution other using (instance_id)
     where own.id = $1 and other.resumed_by is null and not ${isInRunOf(store, 'own', 'other')} and exists (
       select from ${schema}.job_execution part join ${schema}.rejected_record r on r.execution_id = part.id
       where ${isInRunOf(store, 'part', 'other')})
     order by other.id`,
    [executionId],
  );
  return rows.map(({ id }) => id);
}

/** The names of the steps that have started in any execution of an execution's instance. */
export async function stepsThatRan(store: Store, executionId: number): Promise<string[]> {
  const { schema } = store;
  const rows = await store.query<{ name: string }>(
    `select distinct s.step_name as name
     from ${schema}.job_execution own join ${schema}.job_execution other using (instance_id)
     join ${schema}.step_execution s on s.execution_id = other.id
     where own.id = $1`,
    [executionId],
  );
  return rows.map(({ name }) => name);
}
