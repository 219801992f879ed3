import type { Store } from '../../database/store.js';
import type { Ownership } from '../ownership/ownership.js';

/**
 * A message from a partition to the analyzer. Its number is the same in whichever attempt sends it, so it is kept once:
 * after a chunk, that is how many records the partition has taken in its run. The two others are below.
 */
export interface AnalyzerMessage {
  id: number;
  number: number;
  data: string | null;
}

/** The numbers of the collector's last data, and of the partition's status. */
export const messageNumbers = { lastData: -1, status: -2 };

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

/** A page of the messages that an analyzer has handled, or has not, in the order of their sending. */
export function messagesOf(
  store: Store,
  planId: number,
  { handled, after = 0 }: { handled: boolean; after?: number },
): Promise<AnalyzerMessage[]> {
  return store.query<AnalyzerMessage>(
    `select id, number, data from ${store.schema}.partition_message
     where step_execution_id = $1 and handled = $2 and id > $3 order by id limit ${messagePage}`,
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
