import { setTimeout as sleep } from 'node:timers/promises';
import type { Store } from '../database/store.js';
import { BatchRuntimeError, codeOf } from '../model/errors.js';
import { isOutage } from '../model/runtime-errors.js';
import type { Attempt, Checkpoint } from './step-executions.js';
import type { WorkDatabases } from './work-databases.js';

const patience = 15_000;

/** The `application_name` of the connections of a step or partition. `cut_off_steps` builds the same name. */
export function stepConnectionName(owner: string | null, stepId: number): string {
  return `batchwright ${owner} s${stepId}`;
}

/**
 * The checkpoint that truly holds for an attempt. When its last chunk went to a datasource and did not commit there,
 * this takes the attempt back by that chunk.
 */
export async function settle(databases: WorkDatabases, attempt: Attempt): Promise<Checkpoint> {
  const { pending, id, owner } = attempt;
  if (!pending) return attempt;
  const target = databases.storeOn(pending.datasource);
  if (await hasCommitted(target, pending.xid, pending.datasource, stepConnectionName(owner, id))) return attempt;
  const { store } = databases;
  const { readerCheckpoint, writerCheckpoint, userData, metrics } = pending.previous;
  await store.persistently(() =>
    store.query(
      `with reverted as (
         update ${store.schema}.step_execution
         set reader_checkpoint = $3, writer_checkpoint = $4, user_data = $5, metrics = $6, pending = null
         where id = $1 and pending::text like '%"xid":"' || $2 || '"%' returning execution_id
       )
       delete from ${store.schema}.rejected_record r using reverted
       where r.execution_id = reverted.execution_id and step_execution_id = $1 and chunk > $7`,
      [id, pending.xid, readerCheckpoint, writerCheckpoint, userData, metrics, metrics.commitCount],
    ),
  );
  return pending.previous;
}

/**
 * Makes the target remember that a transaction id is taken. After a crash it would otherwise hand the id out again, and
 * another's commit would pass for the chunk's. Any later commit that waits for the disk does it.
 */
export async function secureTransactionId(target: Store): Promise<void> {
  const durably = 'set local synchronous_commit = on;';
  await target.query(`${durably} select pg_logical_emit_message(true, 'batchwright', '')`).catch((error: unknown) => {
    if (codeOf(error) !== '42501') throw error;
    return target.query(`${durably} create temporary table batchwright_flush () on commit drop`);
  });
}

export const endConnectionsStatement = `select pg_terminate_backend(pid) from pg_stat_activity
  where application_name = any ($1) and usename = session_user and pid <> pg_backend_pid()`;

async function hasCommitted(target: Store, xid: string, datasource: string, connectionName: string): Promise<boolean> {
  const giveUp = Date.now() + patience;
  let status: string | null | undefined;
  do {
    try {
      const [row] = await target.query<{ status: string | null }>('select pg_xact_status($1::xid8) as status', [xid]);
      status = row?.status;
      if (status === 'committed' || status === 'aborted') return status === 'committed';
      await target.query(endConnectionsStatement, [[connectionName]]);
    } catch (error) {
      if (codeOf(error) === '22023') status = null;
      else if (!isOutage(error) || Date.now() > giveUp) throw error;
    }
    await sleep(50);
  } while (status !== null && Date.now() < giveUp);
  const reason = status === null ? 'the database does not know it' : 'it is still open';
  throw new BatchRuntimeError(
    'COMMIT_IN_DOUBT',
    `Cannot tell whether the last chunk reached datasource "${datasource}": it was transaction ${xid}, and ${reason}. ` +
      'Check that the datasource is the same database as before, then restart.',
  );
}
