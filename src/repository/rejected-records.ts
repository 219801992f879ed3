import { storableText } from '../database/sql-text.js';
import type { Store } from '../database/store.js';
import type { Db } from '../model/db.js';
import type { RejectedRecord } from '../model/execution.js';
import { NoSuchJobExecutionError } from '../model/operator-errors.js';
import type { Page } from '../model/queries.js';
import { deserialize } from '../model/serialization.js';
import { errorJson, executionState } from './execution-ends.js';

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
  await db.query(
    `insert into ${store.schema}.rejected_record (execution_id, step_execution_id, chunk, kind, phase, source, line, item, error)
     select s.execution_id, s.id, $2, r.* from ${store.schema}.step_execution s,
       unnest($3::text[], $4::text[], $5::text[], $6::bigint[], $7::text[], $8::json[]) r
     where s.id = $1`,
    [
      stepId,
      chunk,
      rejects.map(({ kind }) => kind),
      rejects.map(({ phase }) => phase),
      rejects.map(({ source }) => source && storableText(source)),
      rejects.map(({ line }) => line),
      rejects.map(({ item }) => item),
      rejects.map(({ error }) => errorJson(error)),
    ],
  );
}

export async function rejectsOf(store: Store, executionId: number, page: Page = {}): Promise<RejectedRecord[]> {
  const rows = await store.query<RejectedRecord & { item: string | null }>(
    `select r.id as "rejectId", r.execution_id as "executionId", s.step_name as "stepName", s.partition, r.kind, r.phase,
       r.source, r.line, r.item, r.error, r.time
     from ${store.schema}.rejected_record r join ${store.schema}.step_execution s on s.id = r.step_execution_id
     where r.execution_id = $1 and r.id > $2 order by r.id limit $3`,
    [executionId, page.after ?? 0, page.limit ?? 1000],
  );
  return rows.map((row) => ({ ...row, item: deserialize(row.item) }));
}

/** Like `rejectsOf`, but a mistyped or purged id is an error, and not an empty list that passes for a clean run. */
export async function rejectsOfExisting(store: Store, executionId: number, page?: Page): Promise<RejectedRecord[]> {
  const records = await rejectsOf(store, executionId, page);
  if (records.length > 0 || (await executionState(store, executionId))) return records;
  throw new NoSuchJobExecutionError(`There is no execution ${executionId} to read the rejects of.`);
}
