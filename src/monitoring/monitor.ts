import type { ChangeSource } from '../model/executions/events.js';
import { parseDuration } from '../model/values/duration.js';
import { Redactor } from '../model/secrets/redactor.js';
import type { Retention } from '../model/monitoring/retention.js';
import { urlPasswordsIn } from '../model/secrets/secrets.js';
import { ServiceLoop } from '../process/service-loop.js';
import { settlesWithin } from '../process/wakeup.js';
import { type RemovalParts, removeUnneeded } from '../repository/leftovers/remove-leftovers.js';
import { raiseOverruns } from '../repository/monitoring/alerts.js';
import { updateTotals } from '../repository/monitoring/metric-totals.js';
import type { Store } from '../repository/store.js';
import { AlertCourier } from './alert-courier.js';
import { emailChannel } from './email-channel.js';
import type { MonitoringSettings } from './monitoring-settings.js';
import { purge } from './purge.js';
import { webhookChannel } from './webhook-channel.js';

const overrunInterval = 2000;
const countInterval = 15_000;
const leftoverInterval = 60_000;
const longestPurgeInterval = 3_600_000;
/** How long a closing process goes on trying to deliver its own alerts. */
const closingPatience = 5000;

export interface MonitorParts extends RemovalParts {
  store: Store;
  workerId: string;
  changes: ChangeSource;
}

/** The background services of monitoring, in a process that runs jobs. */
export class Monitor {
  readonly #couriers: AlertCourier[];
  readonly #loops: ServiceLoop[] = [];
  readonly #stopped = new AbortController();
  #alerting: Promise<void> | undefined;

  constructor(
    private readonly parts: MonitorParts,
    private readonly settings: MonitoringSettings,
  ) {
    const { webhook, secret, handler, email, groupWithin } = settings;
    const redactor = new Redactor();
    // These are known to be secrets, so a channel's error loses them even when they are plain words.
    for (const value of [secret ?? '', ...urlPasswordsIn(email?.smtp ?? '')]) redactor.addNamedValue('secret', value);
    const channels = [
      ...(webhook ? [webhookChannel(webhook, secret)] : []),
      ...(handler ? [{ name: 'handler', send: handler } as const] : []),
      ...(email ? [emailChannel(email, parts.log)] : []),
    ];
    this.#couriers = channels.map((channel) => new AlertCourier(channel, { ...parts, redactor, groupWithin }));
  }

  /** Starts what a foreground run needs: the watch for overruns, and delivery. */
  startAlerting(): Promise<void> {
    return (this.#alerting ??= this.#startAlerting().catch((error: unknown) => {
      this.#alerting = undefined;
      throw error;
    }));
  }

  /** Starts what a worker does besides: counting, removing leftovers, and automatic retention. */
  async start(): Promise<void> {
    const { store } = this.parts;
    const { retention } = this.settings;
    await this.startAlerting();
    this.#repeat('update the metrics', countInterval, () => updateTotals(store, this.#stopped.signal));
    this.#repeat('remove leftovers', leftoverInterval, () =>
      removeUnneeded(this.parts, { onlyDue: true }, this.#stopped.signal),
    );
    if (retention) {
      const interval = Math.min(Math.max(parseDuration(retention.olderThan), 1000), longestPurgeInterval);
      this.#repeat('purge old history', interval, () => this.#purge(retention));
    }
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    await Promise.all([
      settlesWithin(Promise.all(this.#loops.map((loop) => loop.stop())), 1000),
      ...this.#couriers.map((courier) => courier.stop(closingPatience)),
    ]);
  }

  /** Cuts short the wait of `stop`. */
  hurry(): void {
    for (const courier of this.#couriers) courier.hurry();
  }

  async #startAlerting(): Promise<void> {
    await Promise.all(this.#couriers.map((courier) => courier.start()));
    if (this.#couriers.length > 0) this.parts.changes.subscribe(({ kind }) => kind === 'alert' && this.#wakeCouriers());
    this.#repeat('look for long runs', overrunInterval, () => raiseOverruns(this.parts.store));
  }

  #wakeCouriers(): void {
    for (const courier of this.#couriers) courier.wake();
  }

  #repeat(task: string, interval: number, pass: () => Promise<void>): void {
    if (this.#stopped.signal.aborted) return;
    const loop = new ServiceLoop(task, interval, this.parts.log, pass);
    this.#loops.push(loop);
    loop.start();
  }

  async #purge(retention: Retention): Promise<void> {
    const { executions, occurrences, alerts } = await purge(this.parts, {
      ...retention,
      signal: this.#stopped.signal,
    });
    if (executions + occurrences + alerts === 0) return;
    this.parts.log.info({ executions, occurrences, alerts }, `purged history older than ${retention.olderThan}`);
  }
}
