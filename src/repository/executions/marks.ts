import type { Store } from '../../database/store.js';
import type { BatchStatus } from '../../model/executions/batch-status.js';
import type { Mark } from '../../model/executions/mark.js';
import { deserialize } from '../../model/values/serialization.js';
import { takeAdvisoryLock } from '../advisory-lock.js';
import type { Ownership } from '../ownership/ownership.js';

export interface MarkKey {
  job: string;
  name: string;
}

/** Both parts are serialized. */
export interface StoredPosition {
  value: string | null;
  basis: string | null;
}

/** An instance's hold on a mark. */
export interface MarkHold extends StoredPosition {
  instanceId: number;
  stepName: string;
  hasNext: boolean;
  isIdempotent: boolean | null;
  /** Of the instance's latest execution. */
  executionId: number;
  batchStatus: BatchStatus;
  /** The items that the step has committed, in all its attempts. */
  written: number;
}

/**
 * Locks a mark until the transaction ends, and gives the hold on it. The hold's row is locked first and read afterwards,
 * so that a completion or a restart that was under way is seen.
 */
export async function lockMark(store: Store, { job, name }: MarkKey): Promise<MarkHold | undefined> {
  const { schema } = store;
  const isHeld = 'h.job_xml_name = $1 and h.name = $2 and h.lost_to is null';
  await takeAdvisoryLock(store, JSON.stringify([schema, job, name]));
  await store.query(`select from ${schema}.mark_hold h where ${isHeld} for update`, [job, name]);
  const [hold] = await store.query<MarkHold>(
    `select h.instance_id as "instanceId", h.step_name as "stepName", h.has_next as "hasNext", h.next_value as value,
       h.next_basis as basis, h.is_idempotent as "isIdempotent", e.id as "executionId", e.batch_status as "batchStatus",
       (select coalesce(sum((s.metrics ->> 'writeCount')::bigint), 0)::bigint
        from ${schema}.job_execution each join ${schema}.step_execution s on s.execution_id = each.id
        where each.instance_id = h.instance_id and s.step_name = h.step_name) as written
     from ${schema}.mark_hold h, ${latestExecution(store)} where ${isHeld}`,
    [job, name],
  );
  return hold;
}

function latestExecution({ schema }: Store): string {
  return `lateral (
    select id, batch_status from ${schema}.job_execution where instance_id = h.instance_id order by id desc limit 1) e`;
}

export async function readMark(store: Store, { job, name }: MarkKey): Promise<StoredPosition> {
  const [position] = await store.query<StoredPosition>(
    `select value, basis from ${store.schema}.mark where job_xml_name = $1 and name = $2`,
    [job, name],
  );
  return position ?? { value: null, basis: null };
}

/** Throws unless the step or partition is still this owner's, and keeps it so until the transaction ends. */
export async function fenceStep(store: Store, { id, epoch }: Ownership): Promise<void> {
  await store.query(`select ${store.schema}.assert_step_owner($1, $2)`, [id, epoch]);
}

export async function insertHold(
  store: Store,
  { job, name }: MarkKey,
  { instanceId, stepName }: Pick<MarkHold, 'instanceId' | 'stepName'>,
): Promise<void> {
  await store.query(
    `insert into ${store.schema}.mark_hold (instance_id, job_xml_name, name, step_name) values ($1, $2, $3, $4)`,
    [instanceId, job, name, stepName],
  );
}

/** Notes that a step, or a partition of it, has taken its instance's mark. */
export async function addTaker(
  store: Store,
  instanceId: number,
  name: string,
  partition: number | null,
): Promise<void> {
  await store.query(
    `update ${store.schema}.mark_hold set partitions = partitions || $3::text
     where instance_id = $1 and name = $2 and $3 <> all (partitions)`,
    [instanceId, name, String(partition ?? 'step')],
  );
}

/** The names of the marks that any attempt at a step or partition has taken. */
export async function marksTakenBy(
  store: Store,
  instanceId: number,
  stepName: string,
  partition: number | null,
): Promise<string[]> {
  const holds = await store.query<{ name: string }>(
    `select name from ${store.schema}.mark_hold where instance_id = $1 and step_name = $2 and $3 = any (partitions)`,
    [instanceId, stepName, String(partition ?? 'step')],
  );
  return holds.map(({ name }) => name);
}

/** `cause` goes on from "the mark", as in "was reset". */
export async function endHold(store: Store, instanceId: number, name: string, cause: string): Promise<void> {
  await store.query(`update ${store.schema}.mark_hold set lost_to = $3 where instance_id = $1 and name = $2`, [
    instanceId,
    name,
    cause,
  ]);
}

/** Gives the position that then holds. */
export async function saveNext(
  store: Store,
  instanceId: number,
  name: string,
  { value, basis }: StoredPosition,
  replaces: boolean,
): Promise<StoredPosition> {
  const [next] = await store.query<StoredPosition>(
    `update ${store.schema}.mark_hold
     set has_next = true, next_value = case when has_next and not $5 then next_value else $3 end,
       next_basis = case when has_next and not $5 then next_basis else $4 end
     where instance_id = $1 and name = $2 returning next_value as value, next_basis as basis`,
    [instanceId, name, value, basis, replaces],
  );
  return next!;
}

export async function saveIdempotence(
  store: Store,
  instanceId: number,
  stepName: string,
  isIdempotent: boolean,
): Promise<void> {
  await store.query(
    `update ${store.schema}.mark_hold set is_idempotent = $3 where instance_id = $1 and step_name = $2`,
    [instanceId, stepName, isIdempotent],
  );
}

/** A mark that an instance has lost. It locks the instance's holds, so none is lost before the transaction ends. */
export async function lostMark(store: Store, instanceId: number): Promise<{ name: string; cause: string } | undefined> {
  const holds = await store.query<{ name: string; cause: string }>(
    `select name, lost_to as cause from ${store.schema}.mark_hold where instance_id = $1 order by name for share`,
    [instanceId],
  );
  return holds.find(({ cause }) => cause !== null);
}

export async function writeMark(store: Store, { job, name }: MarkKey, value: string, by: string | null): Promise<void> {
  await deleteMark(store, { job, name });
  await store.query(`insert into ${store.schema}.mark (job_xml_name, name, value, set_by) values ($1, $2, $3, $4)`, [
    job,
    name,
    value,
    by,
  ]);
}

export async function deleteMark(store: Store, { job, name }: MarkKey): Promise<void> {
  await store.query(`delete from ${store.schema}.mark where job_xml_name = $1 and name = $2`, [job, name]);
}

interface MarkRow extends Omit<Mark, 'value' | 'holder'> {
  value: string | null;
  holderId: number | null;
  batchStatus: BatchStatus;
  next: string | null;
}

export async function listMarks(store: Store, job: string | undefined): Promise<Mark[]> {
  const { schema } = store;
  const rows = await store.query<MarkRow>(
    `select job_xml_name as job, name, m.value, m.execution_id as "executionId", m.set_by as "setBy",
       m.update_time as "updateTime", held.id as "holderId", held.batch_status as "batchStatus", held.next_value as next
     from ${schema}.mark m full join (
       select h.job_xml_name, h.name, h.next_value, e.*
       from ${schema}.mark_hold h, ${latestExecution(store)} where h.lost_to is null
     ) held using (job_xml_name, name)
     where $1::text is null or job_xml_name = $1 order by 1, 2`,
    [job ?? null],
  );
  return rows.map(({ holderId, batchStatus, next, ...mark }) => ({
    ...mark,
    value: deserialize(mark.value),
    holder: holderId === null ? null : { executionId: holderId, batchStatus, next: deserialize(next) },
  }));
}
