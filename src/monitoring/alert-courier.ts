import { setTimeout as sleep } from 'node:timers/promises';
import type { Alert } from '../model/monitoring/alert.js';
import { formatDuration } from '../model/values/duration.js';
import { messageOf } from '../model/errors/errors.js';
import type { Log } from '../model/log.js';
import type { Redactor } from '../model/secrets/redactor.js';
import { ServiceLoop } from '../process/service-loop.js';
import { settlesWithin } from '../process/wakeup.js';
import {
  announceChannel,
  claimAlert,
  type ClaimedAlert,
  markDelivered,
  postpone,
  untilNextAttempt,
} from '../repository/monitoring/alert-deliveries.js';
import { extendStreak } from '../repository/monitoring/alert-groups.js';
import type { Store } from '../repository/store.js';
import { type AlertChannel, DeliveryError } from './alert-channel.js';

const attemptLimit = 10_000;
/** After this, an alert whose courier has died goes to another. */
const claimTime = 3 * attemptLimit;
const pollInterval = 5000;
const announceInterval = 60_000;
const longestBackoff = 300_000;
const longestRetryAfter = 3_600_000;

export interface CourierParts {
  store: Store;
  log: Log;
  workerId: string;
  /** The longest wait between two messages about a job that keeps failing, in milliseconds. */
  groupWithin: number;
  /** Takes the channel's settings out of an error's message. */
  redactor: Redactor;
}

/** Delivers the alerts of one channel, with no transaction open. Any number may run in a cluster, and take turns. */
export class AlertCourier {
  readonly #loop: ServiceLoop;
  readonly #cutOff = new AbortController();
  #announced = 0;
  #leaving = false;

  constructor(
    private readonly channel: AlertChannel,
    private readonly parts: CourierParts,
  ) {
    this.#loop = new ServiceLoop(`deliver alerts to the ${channel.name}`, pollInterval, parts.log, () => this.#pass());
  }

  /** Once this resolves, alerts are queued for the channel. */
  async start(): Promise<void> {
    await this.#announce();
    this.#loop.start();
  }

  wake(): void {
    this.#loop.wake();
  }

  /** Spends at most `patience` on the alerts about this process's own executions. Others stay queued. */
  async stop(patience: number): Promise<void> {
    this.#leaving = true;
    const finished = this.#finish(Date.now() + patience).catch((error) => this.parts.log.debug({}, messageOf(error)));
    await settlesWithin(finished, patience);
    this.hurry();
    await settlesWithin(finished, 1000);
  }

  /** Gives up the attempt under way, and makes no more. */
  hurry(): void {
    this.#cutOff.abort(new DeliveryError('Its process shut down before there was an answer.'));
  }

  async #pass(): Promise<number> {
    if (Date.now() - this.#announced > announceInterval) await this.#announce();
    const wait = await untilNextAttempt(this.parts.store, this.channel.name, null);
    if (wait === null || wait > 0) return Math.min(wait ?? pollInterval, pollInterval);
    // What is due and cannot be taken waits for another process's attempt, or is a recovery that waits for its failure.
    return !this.#leaving && (await this.#deliverNext(null)) ? 0 : 500;
  }

  async #finish(deadline: number): Promise<void> {
    const { store, workerId, log } = this.parts;
    const { signal } = this.#cutOff;
    await this.#loop.stop();
    for (;;) {
      const wait = await untilNextAttempt(store, this.channel.name, workerId);
      if (wait === null) return;
      const isRetryInTime = Date.now() + wait < deadline;
      // An attempt by another process looks like a late retry. It needs no waiting for, and no warning.
      if (wait > claimTime - attemptLimit && wait <= claimTime) return;
      if (signal.aborted || !isRetryInTime) break;
      if (wait > 0 || !(await this.#deliverNext(workerId))) await sleep(Math.min(Math.max(wait, 50), 250));
    }
    log.warn({}, `an alert has not reached the ${this.channel.name}. It stays queued for a worker, or the next run.`);
  }

  async #announce(): Promise<void> {
    await announceChannel(this.parts.store, this.channel.name);
    this.#announced = Date.now();
  }

  /** Tells whether there was an alert to try. */
  async #deliverNext(preferred: string | null): Promise<boolean> {
    const { store } = this.parts;
    const claimed = await claimAlert(store, this.channel.name, claimTime, preferred);
    if (!claimed) return false;
    await this.#send(claimed).then(
      () => store.persistently(() => this.#recordDelivery(claimed)),
      (error: unknown) => this.#retryLater(claimed, error),
    );
    return true;
  }

  #recordDelivery(claimed: ClaimedAlert): Promise<void> {
    const { name } = this.channel;
    return this.parts.store.transaction(async (store) => {
      if (await markDelivered(store, name, claimed.alertId))
        await extendStreak(store, name, claimed, this.parts.groupWithin);
    });
  }

  async #send({ attempt, groupSize, groupStart, ...single }: ClaimedAlert): Promise<void> {
    const alert = groupStart ? groupOf(single, groupSize, groupStart) : single;
    const controller = new AbortController();
    const { signal } = controller;
    const cutOff = (): void => controller.abort(this.#cutOff.signal.reason);
    const silence = new DeliveryError(`The ${this.channel.name} gave no answer in ${formatDuration(attemptLimit)}.`);
    const timer = setTimeout(() => controller.abort(silence), attemptLimit);
    this.#cutOff.signal.addEventListener('abort', cutOff);
    try {
      this.#cutOff.signal.throwIfAborted();
      await new Promise((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason as Error));
        Promise.resolve(this.channel.send(alert, { signal, attempt })).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      this.#cutOff.signal.removeEventListener('abort', cutOff);
    }
  }

  async #retryLater(claimed: ClaimedAlert, thrown: unknown): Promise<void> {
    const { store, log } = this.parts;
    const error = this.parts.redactor.redactAndCut(messageOf(thrown), 1000);
    const backoff = Math.min(1000 * 2 ** (claimed.attempt - 1), longestBackoff);
    const asked = thrown instanceof DeliveryError ? thrown.retryAfter : undefined;
    const hold = asked === undefined ? 0 : Math.min(asked || backoff, longestRetryAfter);
    await postpone(store, this.channel.name, claimed, { error, delay: Math.max(backoff, hold), hold });
    const fields = { alert: claimed.alertId, job: claimed.jobName ?? undefined };
    log[claimed.attempt === 1 ? 'warn' : 'debug'](
      fields,
      `an alert to the ${this.channel.name} will be retried: ${error}`,
    );
  }
}

/** The latest failure of a job, made to speak for all those since `start`. */
function groupOf(latest: Alert, count: number, start: Date): Alert {
  const since = start.toISOString().replace(/\.\d+/, '');
  const message = `Job "${latest.jobName}" has failed ${count} more times since ${since}. The latest: ${latest.message}`;
  return { ...latest, message, count };
}
