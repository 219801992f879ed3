import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import type { JobCatalog } from '../catalog/job-catalog.js';
import type { EngineServices } from '../engine/services.js';
import { BatchRuntimeError, messageOf } from '../model/errors/errors.js';
import type { ChangeSource } from '../model/executions/events.js';
import { settlesWithin, Wakeup } from '../process/wakeup.js';
import type { Launcher } from '../operator/launcher.js';
import type { LocalRunner } from '../operator/operator.js';
import type { Recovery } from '../operator/recovery.js';
import type { MessageHints } from '../queue/queue-message.js';
import { executionState } from '../repository/executions/execution-ends.js';
import { Executor } from './executor.js';
import { type HeldWork, keyOf } from './held-work.js';
import { JobVersions } from './job-versions.js';
import type { QueueWorker } from './queue-worker.js';
import type { WorkRunner } from './work-runner.js';
import { WorkWatcher } from './work-watcher.js';
import { WorkerLease } from './worker-lease.js';

/** How long a batchlet gets to obey its stop at a shutdown, before it is cut off. */
const stopGrace = 5000;
/** How long a shutdown waits for a database that does not answer. Recovery sees to what it could not record. */
const databasePatience = 3000;

export interface LocalWorkerParts {
  services: EngineServices;
  catalog: JobCatalog;
  changes: ChangeSource & MessageHints;
  recovery: Recovery;
  launcher: Launcher;
  runner: WorkRunner;
  connection: () => Promise<pg.ClientConfig>;
  concurrency: number;
  lease: number;
  ownsProcess: boolean;
}

/** This process as a runner of work: foreground executions at any time, and queued ones once it is started. */
export class LocalWorker implements LocalRunner {
  readonly #executor: Executor;
  readonly #lease: WorkerLease;
  readonly #watcher: WorkWatcher;
  readonly #forced = new Wakeup();
  #queue: QueueWorker | undefined;
  #isForced = false;
  #draining = false;

  constructor(private readonly parts: LocalWorkerParts) {
    const { services, recovery, catalog, concurrency } = parts;
    const { store, log, workerId } = services;
    const versions = new JobVersions(store, workerId, catalog, parts.launcher, services.keyring);
    this.#executor = new Executor(services, recovery, versions, parts.runner);
    this.#watcher = new WorkWatcher(store, workerId, this.#executor, recovery, log);
    this.#lease = new WorkerLease({
      ...parts,
      store,
      log,
      workerId,
      describe: () => ({
        kind: this.#queue ? 'worker' : 'foreground',
        jobs: this.#queue ? catalog.names() : [],
        draining: this.#draining,
        concurrency,
      }),
      onOutage: () => recovery.noteOutage(),
      onOverdue: (ids) => {
        this.#watcher.loop.wake();
        for (const id of ids) recovery.announceTimeout(id).catch((error) => log.debug({}, messageOf(error)));
      },
    });
  }

  async start(): Promise<void> {
    const [, { QueueWorker }] = await Promise.all([this.parts.runner.start(), import('./queue-worker.js')]);
    const { store, log } = this.parts.services;
    this.#queue = new QueueWorker({ ...this.parts, store, log, executor: this.#executor });
    await this.enlist();
    await this.#lease.renew();
    this.#queue.start();
    this.parts.changes.subscribe((change) => {
      if (change.kind === 'execution' && change.state === 'STOPPING') this.stop(Number(change.id));
    });
  }

  async enlist(): Promise<string> {
    if (this.#draining) throw new BatchRuntimeError('RUNTIME_CLOSED', 'The runtime is closing, and takes no new work.');
    await this.#lease.take();
    this.#watcher.loop.start();
    return this.parts.services.workerId;
  }

  async runInForeground(id: number): Promise<void> {
    const { store, workerId, log } = this.parts.services;
    const take = (): Promise<unknown> => store.persistently(() => this.#executor.takeExecution(id));
    // With an idempotency key, the execution may be another's.
    if ((await take()) !== 'waiting' || (await executionState(store, id))?.owner !== workerId) return;
    log.info({ execution: id }, 'waits its turn, since the job is at its batchwright.concurrency');
    const keepTrying = async (): Promise<void> => {
      do await sleep(250);
      while (!this.#draining && (await take()) === 'waiting');
    };
    keepTrying().catch((error) => log.debug({ execution: id }, messageOf(error)));
  }

  runs(id: number): boolean {
    return this.#executor.held.get(keyOf({ kind: 'execution', id }))?.isEnding === false;
  }

  stop(id: number): void {
    this.#executor.command(id, { kind: 'stop', reason: 'user' });
  }

  /** Hands work over at its next checkpoint; after `grace` asks the rest to stop; and then cuts it off. */
  async shutDown(grace: number): Promise<void> {
    const executor = this.#executor;
    const { log } = this.parts.services;
    this.#draining = true;
    const queueStopped = this.#queue?.stop() ?? Promise.resolve();
    const announced = this.#queue
      ? this.#lease.renew().catch((error) => log.debug({}, messageOf(error)))
      : Promise.resolve();

    // Work that no one would resume is better left to finish, for as long as the grace allows.
    executor.order((work) => {
      if (work.facts.recoverable) work.control.send({ kind: 'handover' });
    });
    if (!this.#isForced) await settlesWithin(executor.claimsSettled(), databasePatience);
    await this.#idleWithin(grace);
    executor.order((work) => work.control.send({ kind: 'stop', reason: 'shutdown' }));
    await this.#idleWithin(stopGrace);
    executor.order((work) => this.#force(work));
    await settlesWithin(Promise.all([announced, queueStopped, this.#idle()]), databasePatience);
    for (const work of [...executor.held.values()]) executor.abandon(work);

    const stopped = [
      this.#watcher.loop.stop(),
      this.#lease.release(),
      this.parts.runner.close(),
      Promise.resolve(this.#queue?.close()),
    ];
    await settlesWithin(Promise.all(stopped), databasePatience);
  }

  /** Cuts short the waits of a shutdown. */
  hurry(): void {
    this.#isForced = true;
    this.#forced.wake();
  }

  #force(work: HeldWork): void {
    const message = 'Its process was shut down, and it did not stop in time.';
    const error = { name: 'ShutdownError', code: 'FORCED_SHUTDOWN', message, stack: '' };
    void this.#executor.cutOff(work, { error, interruption: 'handover' });
  }

  async #idleWithin(milliseconds: number): Promise<void> {
    if (this.#isForced || this.#executor.held.size === 0) return;
    void this.#idle().then(this.#forced.wake);
    await this.#forced.sleep(milliseconds);
  }

  async #idle(): Promise<void> {
    while (this.#executor.held.size > 0)
      await Promise.all([...this.#executor.held.values()].map(({ released }) => released));
  }
}
