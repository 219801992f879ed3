import { Logger, runTaskList, type WorkerPool } from 'graphile-worker';
import type { ConnectionPool } from '../database/connection-pool.js';
import type { Store } from '../database/store.js';
import { messageOf } from '../model/errors.js';
import type { Log } from '../model/log.js';
import { enqueue, type QueueMessage, taskName } from './queue-message.js';

export interface QueueConsumerOptions {
  store: Store;
  log: Log;
  concurrency: number;
  hasJob: (name: string) => boolean;
  /** Holds one of the slots until it resolves. */
  handle: (message: QueueMessage) => Promise<void>;
}

/** Takes messages from graphile-worker for the jobs that this process has. */
export class QueueConsumer {
  /** Jobs that this process was offered and lacks. graphile-worker passes over messages flagged with their names. */
  readonly #lacking = new Set<string>();
  readonly #connections: ConnectionPool;
  #workers: WorkerPool | undefined;
  #stopping: Promise<void> | undefined;

  constructor(private readonly options: QueueConsumerOptions) {
    // One connection listens. The rest take and complete messages, and no job can use them up.
    this.#connections = options.store.connections.sibling(3);
  }

  start(): void {
    const { store, log, concurrency } = this.options;
    const { behindPooler } = store.connections;
    const workers = runTaskList(
      {
        schema: store.schemaName,
        concurrency,
        noHandleSignals: true,
        noPreparedStatements: behindPooler,
        // Notifications and `nudge` wake the workers, so polling is only a last resort.
        pollInterval: 60_000,
        forbiddenFlags: () => [...this.#lacking],
        logger: new Logger(() => (_level, message) => log.trace({}, `queue: ${message}`)),
        // Unbatched, a completion that fails is an unhandled rejection. Batched, it is retried.
        preset: { worker: { completeJobBatchDelay: 50, failJobBatchDelay: 50 } },
      },
      { [taskName]: (payload) => this.#receive(payload as QueueMessage) },
      this.#connections.pool,
    );
    this.#workers = workers;
    // graphile-worker gives up when it cannot complete a message through a long outage.
    const startAnew = (): void => {
      if (!this.#stopping) this.start();
    };
    workers.promise.then(startAnew, startAnew);
  }

  /** Takes up the jobs that this process has gained. */
  reconsider(): void {
    const gained = [...this.#lacking].filter((name) => this.options.hasJob(name));
    for (const name of gained) this.#lacking.delete(name);
    if (gained.length > 0) this.nudge(this.options.concurrency);
  }

  /** Has idle slots look for messages now. */
  nudge(count: number): void {
    if (!this.#stopping && !(this.#workers as { _shuttingDown?: boolean } | undefined)?._shuttingDown) {
      (this.#workers as { nudge(count: number): void } | undefined)?.nudge(count);
    }
  }

  /** Takes no more messages, and resolves when those in hand are done. */
  stop(): Promise<void> {
    return (this.#stopping ??= Promise.resolve(this.#workers?.gracefulShutdown()).catch((error: unknown) =>
      this.options.log.debug({}, `queue: ${messageOf(error)}`),
    ));
  }

  async close(): Promise<void> {
    await this.#connections.close();
  }

  async #receive(message: QueueMessage): Promise<void> {
    const { hasJob, handle, store } = this.options;
    // With no notifications, each message that is found sends another slot to look.
    if (store.connections.behindPooler) this.nudge(1);
    if (!this.#stopping && hasJob(message.job)) return handle(message);
    this.#lacking.add(message.job);
    await enqueue(store, message);
  }
}
