import type { Store } from '../database/store.js';

/** A message only says "try to claim this". Ownership is decided in the repository, so delivering one twice is harmless. */
export interface QueueMessage {
  kind: 'execution' | 'partition';
  id: number;
  /** The job's file name, by which workers that lack the job leave the message alone. */
  job: string;
}

/** Hints that a message may be waiting. */
export interface MessageHints {
  /** `many` is set when hints may have been missed, and `queued` when the hint names an execution. Gives a function that ends the subscription. */
  onMessage(listener: (many: boolean, queued?: QueueMessage) => void): () => void;
}

export const taskName = 'batchwright';

/** An SQL expression that queues a message, to go inside the statement that creates its subject. */
export function enqueueExpression(store: Store, kind: QueueMessage['kind'], id: string, job: string): string {
  return `(${store.schema}.add_job('${taskName}', json_build_object('kind', '${kind}', 'id', ${id}, 'job', ${job}),
    job_key => '${kind}:' || ${id}, job_key_mode => 'preserve_run_at', flags => array[${job}],
    priority => ${kind === 'partition' ? -1 : 0})).id`;
}

/** Queues a message, in place of any for the same subject. Partitions go first, since their jobs have begun. */
export async function enqueue(store: Store, { kind, id, job }: QueueMessage): Promise<void> {
  await store.prepared(
    `select ${enqueueExpression(store, kind, '$1::bigint', '$2::text')},
       ${store.schema}.notify_change('message', $1::text, '${kind}')`,
    [id, job],
  );
}

/** Deletes the messages that were replaced while a worker held them and then died. */
export async function deleteExhaustedMessages(store: Store): Promise<void> {
  await store.query(
    `select count(*) from ${store.schema}.complete_jobs(array(select id from ${store.schema}.jobs where attempts >= max_attempts))`,
  );
}
