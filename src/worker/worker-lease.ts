import { hostname } from 'node:os';
import { Worker } from 'node:worker_threads';
import type pg from 'pg';
import { messageOf } from '../model/errors/errors.js';
import type { Log } from '../model/log.js';
import { isBundled, packagePath, unbundleAdvice } from '../process/package-path.js';
import { isOutage } from '../model/errors/runtime-errors.js';
import { ServiceLoop } from '../process/service-loop.js';
import { Wakeup } from '../process/wakeup.js';
import { pidSpace } from '../operator/local-processes.js';
import type { Store } from '../repository/store.js';
import {
  deleteWorker,
  heartbeatStatements,
  registerWorker,
  type WorkerRegistration,
} from '../repository/ownership/workers.js';
import { Heartbeat } from './heartbeat.js';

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
/** After an outage the main thread may be back a moment before the heartbeat thread is. */
const renewalsBeforeWarning = 5;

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
  /** The main thread's renewals since the heartbeat thread last worked. Undefined while it does. */
  #renewalsAlone: number | undefined;
  #threadFailure = isBundled
    ? `a bundle has no file to start a thread from. For one, ${unbundleAdvice}`
    : 'the pool connects through its "stream" option, which no other thread can use';
  readonly #heartbeat: Heartbeat;

  constructor(private readonly options: WorkerLeaseOptions) {
    const interval = Math.min(options.lease / 3, 5000);
    this.#heartbeat = new Heartbeat(options.workerId, heartbeatStatements(options.store));
    this.#loop = new ServiceLoop('renew the lease', interval, options.log, async () => {
      if (this.#isOutOfTouch || Date.now() - this.#lastRenewal > 100) await this.renew();
      if (this.#renewalsAlone === undefined) return interval;
      await this.#beatInThreadsPlace();
      return beatInterval(options.lease);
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
      if (isOutage(error) && this.#lastRenewal > 0) {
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
    if (isBundled || store.connections.config.stream) {
      this.#renewalsAlone = 0;
      return this.#loop.start();
    }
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

  async #beatInThreadsPlace(): Promise<void> {
    const { store, log, onOverdue } = this.options;
    const overdue = await this.#heartbeat.beat((text, values) => store.query(text, values));
    if (overdue) onOverdue(overdue);
    if (this.#renewalsAlone === undefined || ++this.#renewalsAlone !== renewalsBeforeWarning) return;
    const risk = 'so a job that blocks the event loop for longer than the lease is taken for lost';
    log.warn({}, `the lease is renewed by the main thread alone, ${risk}: ${this.#threadFailure}`);
  }

  #hear(report: HeartbeatReport): void {
    const { log, connection, onOutage, onOverdue } = this.options;
    const send = (request: HeartbeatRequest): void => this.#thread?.postMessage(request);
    this.#threadIsUp.wake();
    if (report.kind === 'connected') {
      this.#renewalsAlone = undefined;
      return;
    }
    if (report.kind === 'overdue') {
      send({ kind: 'alive' });
      return onOverdue(report.executionIds);
    }
    log.debug({}, `a heartbeat failed: ${report.message}`);
    this.#threadFailure = report.message;
    // From here on the main thread tells whether there is an outage. The thread may be alone in failing.
    if (this.#renewalsAlone === undefined) onOutage();
    this.#renewalsAlone ??= 0;
    this.#loop.wake();
    connection().then(
      (fresh) => send({ kind: 'connection', connection: fresh }),
      (error) => log.debug({}, `no password for the heartbeat: ${messageOf(error)}`),
    );
  }
}
