import type { Store } from '../../database/store.js';
import type { Ownership } from '../ownership/ownership.js';

/**
 * A message from a partition to the analyzer. Its number is the same in whichever attempt sends it, so it is kept once:
 * after a chunk, that is how many records the partition has taken in its run. The others are below.
 */
export interface AnalyzerMessage {
  id: number;
  number: number;
  data: string | null;
}

/** The numbers of the collector's last data, of the partition's status, and of the note of `noteStateChange`. */
export const messageNumbers = { lastData: -1, status: -2, stateChange: -3 };

export const messagePage = 500;

/** Passes a collector's data to the parent. Safe to repeat. */
export async function sendData(store: Store, partition: Ownership, number: number, data: string | null): Promise<void> {
  await store.prepared(
    `insert into ${store.schema}.partition_message (step_execution_id, partition_id, number, data)
     select plan_id, partition, $3, $4 from ${store.schema}.step_execution where id = $1 and epoch = $2
     on conflict do nothing`,
    [partition.id, partition.epoch, number, data],
  );
}

/** Puts the status of a partition that has ended behind its data. Safe to repeat. */
export async function sendStatus(store: Store, planId: number, partition: number, data: string | null): Promise<void> {
  await store.prepared(
    `insert into ${store.schema}.partition_message (step_execution_id, partition_id, number, data)
     values ($1, $2, $3, $4) on conflict do nothing`,
    [planId, partition, messageNumbers.status, data],
  );
}

/** Notes among a plan's messages that the analyzer turns them into `job.state`. Safe to repeat. */
export async function noteStateChange(store: Store, planId: number): Promise<void> {
  await store.query(
    `insert into ${store.schema}.partition_message (step_execution_id, partition_id, number, handled)
     values ($1, 0, $2, true) on conflict do nothing`,
    [planId, messageNumbers.stateChange],
  );
}

/** What an earlier run has left under a plan. Undefined when it left no message. */
export async function leftMessages(store: Store, planId: number): Promise<{ changedState: boolean } | undefined> {
  const [left] = await store.query<{ changedState: boolean }>(
    `select bool_or(number = $2) as "changedState" from ${store.schema}.partition_message
     where step_execution_id = $1 having count(*) > 0`,
    [planId, messageNumbers.stateChange],
  );
  return left;
}

/** A page of the messages that an analyzer has handled, or has not, in the order of their sending. */
export function messagesOf(
  store: Store,
  planId: number,
  { handled, after = 0 }: { handled: boolean; after?: number },
): Promise<AnalyzerMessage[]> {
  return store.query<AnalyzerMessage>(
    `select id, number, data from ${store.schema}.partition_message
     where step_execution_id = $1 and handled = $2 and id > $3 and number <> ${messageNumbers.stateChange}
     order by id limit ${messagePage}`,
    [planId, handled, after],
  );
}

export async function markHandled(store: Store, planId: number, ids: readonly number[]): Promise<void> {
  await store.query(
    `update ${store.schema}.partition_message set handled = true
     where step_execution_id = $1 and not handled and id = any ($2)`,
    [planId, ids],
  );
}

/** Deletes the messages of a step's plan. */
export async function deleteMessages(store: Store, stepId: number): Promise<void> {
  await store.query(
    `delete from ${store.schema}.partition_message
     where step_execution_id = (select plan_id from ${store.schema}.step_execution where id = $1)`,
    [stepId],
  );
}

/** Deletes the messages of all the steps of an instance, for a person who accepts their loss. */
export async function discardMessages(store: Store, instanceId: number): Promise<void> {
  await store.query(
    `delete from ${store.schema}.partition_message m using ${store.schema}.step_execution s, ${store.schema}.job_execution e
     where m.step_execution_id = s.id and s.execution_id = e.id and e.instance_id = $1`,
    [instanceId],
  );
}
