import { hostname } from 'node:os';
import { Worker } from 'node:worker_threads';
import type pg from 'pg';
import { messageOf } from '../model/errors.js';
import type { Log } from '../model/log.js';
import { packagePath } from '../model/package-path.js';
import { isOutage } from '../model/runtime-errors.js';
import { ServiceLoop } from '../model/service-loop.js';
import { Wakeup } from '../model/wakeup.js';
import { pidSpace } from '../operator/local-processes.js';
import type { Store } from '../repository/store.js';
import { deleteWorker, heartbeatStatements, registerWorker, type WorkerRegistration } from '../repository/workers.js';

export interface HeartbeatData {
  workerId: string;
  connection: pg.ClientConfig;
  statements: ReturnType<typeof heartbeatStatements>;
  firstDelay: number;
  interval: number;
  lease: number;
  /** How long code that was cut off may go on blocking the event loop before the process exits. */
  stuckLimit: number | undefined;
}
export type HeartbeatReport =
  { kind: 'connected' } | { kind: 'overdue'; executionIds: number[] } | { kind: 'failed'; message: string };
export type HeartbeatRequest = { kind: 'connection'; connection: pg.ClientConfig } | { kind: 'alive' };

export interface WorkerLeaseOptions {
  store: Store;
  log: Log;
  workerId: string;
  lease: number;
  ownsProcess: boolean;
  connection: () => Promise<pg.ClientConfig>;
  describe: () => Pick<WorkerRegistration, 'kind' | 'concurrency' | 'jobs' | 'draining'>;
  onOutage: () => void;
  /** Hears of the executions that the heartbeat thread has cut off for their timeout. */
  onOverdue: (executionIds: number[]) => void;
}

/** Under this lease, work may not begin until the heartbeat thread is up: it could block for longer than that takes. */
const shortLease = 10_000;

/** How often leases are renewed and checked. */
export function beatInterval(lease: number): number {
  return Math.min(lease / 4, 2000);
}

/**
 * This process's lease. A thread with a connection of its own renews it. The main thread does so too, less often: it
 * alone knows the worker's jobs, and it alone may take out a lease that was revoked.
 */
export class WorkerLease {
  readonly #loop: ServiceLoop;
  readonly #threadIsUp = new Wakeup();
  #taken: Promise<void> | undefined;
  #thread: Worker | undefined;
  #lastRenewal = 0;
  #isOutOfTouch = false;

  constructor(private readonly options: WorkerLeaseOptions) {
    const interval = Math.min(options.lease / 3, 5000);
    this.#loop = new ServiceLoop('renew the lease', interval, options.log, async () => {
      if (this.#isOutOfTouch || Date.now() - this.#lastRenewal > 100) await this.renew();
    });
  }

  take(): Promise<void> {
    return (this.#taken ??= this.#take().catch((error: unknown) => {
      this.#taken = undefined;
      throw error;
    }));
  }

  async renew(): Promise<void> {
    const { store, log, workerId, lease, describe } = this.options;
    try {
      await registerWorker(store, {
        id: workerId,
        host: hostname(),
        pid: process.pid,
        pidSpace: pidSpace(),
        lease,
        ...describe(),
      });
    } catch (error) {
      if (isOutage(error) && this.#thread) {
        if (!this.#isOutOfTouch) log.warn({}, `lost the database, and waits for it: ${messageOf(error)}`);
        this.#isOutOfTouch = true;
        this.options.onOutage();
      }
      throw error;
    }
    if (this.#isOutOfTouch) log.warn({}, 'the database is back');
    this.#isOutOfTouch = false;
    this.#lastRenewal = Date.now();
  }

  async release(): Promise<void> {
    if (!this.#taken) return;
    const thread = this.#thread;
    this.#thread = undefined;
    await Promise.all([this.#loop.stop(), thread?.terminate()]);
    const { store, workerId, log } = this.options;
    await deleteWorker(store, workerId).catch((error) =>
      log.debug({}, `the lease is left to run out: ${messageOf(error)}`),
    );
  }

  async #take(): Promise<void> {
    await this.renew();
    const { store, log, workerId, lease, ownsProcess, connection, describe } = this.options;
    const stuckLimit = describe().kind === 'foreground' ? 1000 : Math.max(lease, 3000);
    const workerData: HeartbeatData = {
      workerId,
      lease,
      connection: await connection(),
      statements: heartbeatStatements(store),
      // A short job ends before the thread has loaded anything.
      firstDelay: lease < shortLease ? 0 : beatInterval(lease),
      interval: beatInterval(lease),
      stuckLimit: ownsProcess ? stuckLimit : undefined,
    };
    this.#thread = new Worker(packagePath('dist/heartbeat-thread.js'), { workerData, execArgv: [] })
      .on('message', (report: HeartbeatReport) => this.#hear(report))
      .on('error', (error) =>
        log.error({}, `the heartbeat thread ended, so a blocked job can lose its lease: ${error.message}`),
      );
    this.#thread.unref();
    this.#loop.start();
    if (lease < shortLease) await this.#threadIsUp.sleep(shortLease);
  }

  #hear(report: HeartbeatReport): void {
    const { log, connection, onOutage, onOverdue } = this.options;
    const send = (request: HeartbeatRequest): void => this.#thread?.postMessage(request);
    this.#threadIsUp.wake();
    if (report.kind === 'connected') return;
    if (report.kind === 'overdue') {
      send({ kind: 'alive' });
      return onOverdue(report.executionIds);
    }
    log.debug({}, `a heartbeat failed: ${report.message}`);
    onOutage();
    this.#loop.wake();
    connection().then(
      (fresh) => send({ kind: 'connection', connection: fresh }),
      (error) => log.debug({}, `no password for the heartbeat: ${messageOf(error)}`),
    );
  }
}
