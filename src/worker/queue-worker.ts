import type { JobCatalog } from '../catalog/job-catalog.js';
import { isTransferJob } from '../model/jobs/transfer-jobs.js';
import type { Log } from '../model/log.js';
import { ServiceLoop } from '../process/service-loop.js';
import type { Recovery } from '../operator/recovery.js';
import { QueueConsumer } from '../queue/queue-consumer.js';
import { deleteExhaustedMessages, enqueue, type MessageHints, type QueueMessage } from '../queue/queue-message.js';
import { takeStaleOffers } from '../repository/ownership/lost-work.js';
import type { Store } from '../repository/store.js';
import type { Executor } from './executor.js';
import type { HeldWork } from './held-work.js';
import { Slots } from './slots.js';
import { beatInterval } from './worker-lease.js';

const tidyInterval = 3_600_000;
/** Behind a pooler no hint arrives. This is often enough to take a partition within its head start. */
const pollInterval = 200;

export interface QueueWorkerParts {
  store: Store;
  log: Log;
  catalog: JobCatalog;
  changes: MessageHints;
  executor: Executor;
  recovery: Recovery;
  concurrency: number;
  lease: number;
}

/** What makes a process a worker: it takes queued work, and recovers the work of those that are lost. */
export class QueueWorker {
  readonly #consumer: QueueConsumer;
  readonly #slots: Slots;
  readonly #sweeper: ServiceLoop;
  #unsubscribe: (() => void) | undefined;
  #lastTidy = 0;
  #lastSweep = Date.now();

  constructor(private readonly parts: QueueWorkerParts) {
    const { store, log, concurrency, lease } = parts;
    const hasJob = (name: string): boolean => this.#hasJob(jobOf(name));
    this.#slots = new Slots(concurrency, (message) => this.#take(message), log);
    this.#consumer = new QueueConsumer({
      store,
      log,
      concurrency,
      hasJob,
      handle: (message) => this.#slots.handle(message),
    });
    this.#sweeper = new ServiceLoop('recover lost work', beatInterval(lease), log, () => this.#sweep());
  }

  start(): void {
    this.#consumer.start();
    this.#sweeper.start();
    const { store, changes } = this.parts;
    if (store.connections.behindPooler) {
      const poll = setInterval(() => this.#consumer.nudge(1), pollInterval);
      this.#unsubscribe = () => clearInterval(poll);
    } else {
      this.#unsubscribe = changes.onMessage((many, queued?: QueueMessage) => this.#hear(many, queued));
    }
  }

  /** Takes no more work. Resolves when what it took has been released. */
  async stop(): Promise<void> {
    this.#unsubscribe?.();
    this.#slots.close();
    await Promise.all([this.#consumer.stop(), this.#sweeper.stop()]);
  }

  close(): Promise<void> {
    return this.#consumer.close();
  }

  #hasJob(name: string): boolean {
    return isTransferJob(name) || this.parts.catalog.has(name);
  }

  #hear(many: boolean, queued?: QueueMessage): void {
    const { concurrency } = this.parts;
    const nudge = (): void => this.#consumer.nudge(many ? concurrency : 1);
    if (queued && this.#hasJob(queued.job)) void this.#slots.goAhead(queued).then(nudge);
    else nudge();
  }

  #take({ kind, id, job }: QueueMessage): Promise<HeldWork | 'waiting' | undefined> {
    const { executor } = this.parts;
    return kind === 'execution'
      ? executor.takeExecution(id, jobOf(job))
      : executor.takePartition(id, { parallel: true, onNews: () => {} }, jobOf(job));
  }

  async #sweep(): Promise<void> {
    const { store, recovery, lease, concurrency } = this.parts;
    // If this process has slept, the whole machine may have, with the database and the other workers on it.
    if (Date.now() - this.#lastSweep > lease) recovery.noteOutage();
    this.#lastSweep = Date.now();
    this.#consumer.reconsider();
    await recovery.recoverLost();
    const stale = await takeStaleOffers(store, Math.min(lease, 3000));
    for (const execution of stale) await enqueue(store, { kind: 'execution', ...execution });
    if (stale.length > 0) this.#consumer.nudge(Math.min(stale.length, concurrency));
    if (Date.now() - this.#lastTidy > tidyInterval) {
      this.#lastTidy = Date.now();
      await deleteExhaustedMessages(store);
    }
  }
}

/** A message that a worker of release 0.1 was refused is sent again with this prefix, so that such workers pass it by. */
function jobOf(name: string): string {
  return name.replace(/^upgraded\//, '');
}
