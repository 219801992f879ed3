import { Logger, runTaskList, type WorkerPool } from 'graphile-worker';
import type { Store } from '../database/store.js';
import { messageOf } from '../model/errors/errors.js';
import type { Log } from '../model/log.js';
import { patientPool } from './patient-pool.js';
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
  /** Connections for taking and completing messages, which no job can use up. */
  readonly #store: Store;
  #workers: WorkerPool | undefined;
  #stopping: Promise<void> | undefined;

  constructor(private readonly options: QueueConsumerOptions) {
    this.#store = options.store.on(options.store.connections.sibling(2));
  }

  start(): void {
    const { store, log, concurrency } = this.options;
    if (this.#stopping) return;
    this.#workers = runTaskList(
      {
        schema: store.schemaName,
        concurrency,
        noHandleSignals: true,
        // `nudge` wakes the slots, so polling is only a last resort.
        pollInterval: 60_000,
        forbiddenFlags: () => [...this.#lacking],
        logger: new Logger(() => (_level, message) => log.trace({}, `queue: ${message}`)),
        preset: { worker: { completeJobBatchDelay: 50, failJobBatchDelay: 50 } },
      },
      { [taskName]: (payload) => this.#receive(payload as QueueMessage) },
      patientPool(this.#store, log, () => this.#stopping !== undefined),
    );
    this.#workers.promise.catch((error: unknown) => log.debug({}, `queue: ${messageOf(error)}`));
  }

  /** Takes up the jobs that this process has gained. */
  reconsider(): void {
    const gained = [...this.#lacking].filter((name) => this.options.hasJob(name));
    for (const name of gained) this.#lacking.delete(name);
    if (gained.length > 0) this.nudge(this.options.concurrency);
  }

  /** Has idle slots look for messages now. */
  nudge(count: number): void {
    if (!this.#stopping) (this.#workers as { nudge(count: number): void } | undefined)?.nudge(count);
  }

  /** Takes no more messages, and resolves when those in hand are done. */
  stop(): Promise<void> {
    return (this.#stopping ??= Promise.resolve(this.#workers?.gracefulShutdown()).catch((error: unknown) =>
      this.options.log.debug({}, `queue: ${messageOf(error)}`),
    ));
  }

  async close(): Promise<void> {
    await this.#store.connections.close();
  }

  async #receive(message: QueueMessage): Promise<void> {
    const { hasJob, handle, store } = this.options;
    // With no notifications, each message that is found sends another slot to look.
    if (store.connections.behindPooler) this.nudge(1);
    if (!this.#stopping && hasJob(message.job)) return handle(message);
    this.#lacking.add(message.job);
    await enqueue(this.#store, message);
  }
}
