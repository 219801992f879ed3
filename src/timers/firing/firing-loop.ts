import { setTimeout as sleep } from 'node:timers/promises';
import { ServiceLoop } from '../../process/service-loop.js';
import {
  cutOffLostCalls,
  hasRunningTimerJobs,
  type FiringScope,
  readDueWork,
  signalTimers,
} from '../../repository/timers/due-work.js';
import { sweepNonPersistentTimers } from '../../repository/timers/timers.js';
import { AvailableTargets } from './available-targets.js';
import type { Calls } from '../callbacks/calls.js';
import { TimerClaimer } from './timer-claimer.js';
import { judgeDeadlines } from '../deadlines/judge-deadlines.js';
import { FileWatcher } from '../files/file-watcher.js';
import type { ClockFollower } from '../manual-clock.js';
import { manualTime, type TimerContext } from '../timer-context.js';

/** The longest sleep. Changes come as hints, so this only bounds the harm of a hint that is lost. */
const IDLE_INTERVAL = 5000;
const SWEEP_INTERVAL = 3_600_000;
const FIRST_BACKOFF = 10;

/** Sleeps until the next timer or deadline is due, and then sees to it. */
export class FiringLoop implements ClockFollower {
  readonly #loop: ServiceLoop;
  readonly #targets: AvailableTargets;
  readonly #claimer: TimerClaimer;
  readonly #files: FileWatcher;
  readonly #subscriptions: (() => void)[];
  #step: Promise<unknown> = Promise.resolve();
  #calendarStamps = new Map<string, string | undefined>();
  #refreshedAt = -Infinity;
  #sweptAt = -Infinity;
  #backoff = FIRST_BACKOFF;
  #settling = 0;
  #stopped = false;

  constructor(
    private readonly context: TimerContext,
    private readonly calls: Calls,
    upSince: number,
  ) {
    this.#loop = new ServiceLoop('fire timers', IDLE_INTERVAL, context.log, () => this.#pass());
    this.#targets = new AvailableTargets(context, () => {
      this.wake();
      this.#files.wake();
    });
    this.#files = new FileWatcher(context, this.#targets, calls);
    this.#claimer = new TimerClaimer(context, this.#targets, calls, upSince);
    this.#subscriptions = [
      context.changes.subscribe(({ kind }) => {
        if (kind === 'timer' || kind === 'unknown') this.wake();
      }),
      ...(context.clock ? [context.clock.follow(this)] : []),
    ];
    this.#loop.start();
  }

  readonly wake = (): void => this.#loop.wake();

  async stop(): Promise<void> {
    this.#stopped = true;
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    await Promise.all([this.#loop.stop(), this.#files.stop()]);
    await this.#step;
  }

  async settle(waitForRuns: boolean): Promise<number | null> {
    this.#settling++;
    try {
      const nextLook = await this.#files.settle();
      while (!this.#stopped) {
        // What runs is noted before the due work is read, so that an end in between is seen by one or the other.
        const awaited = [...this.#targets.searches, ...(waitForRuns ? this.calls.running : [])];
        await Promise.all(awaited);
        const hadJobs = waitForRuns && (await hasRunningTimerJobs(this.context.store));
        const { now, next, worked } = await this.#nextStep();
        if (worked) continue;
        if (!hadJobs && (next === null || next > now) && this.#targets.searches.length === 0) {
          return nextLook === null ? next : Math.min(nextLook, next ?? Infinity);
        }
        await sleep(5);
      }
      return null;
    } finally {
      this.#settling--;
    }
  }

  async #pass(): Promise<number> {
    if (this.#settling > 0) return 100;
    const { now, next, worked } = await this.#nextStep();
    const isHeldByOthers = !worked && next !== null && next <= now;
    // Another worker, or a caller's transaction, has what is due. Its commit sends a hint, but a rollback does not.
    this.#backoff = isHeldByOthers ? Math.min(this.#backoff * 2, 1000) : FIRST_BACKOFF;
    if (worked) this.wake();
    if (isHeldByOthers) return this.#backoff;
    return next === null || this.context.clock ? IDLE_INTERVAL : Math.min(next - now, IDLE_INTERVAL);
  }

  /** Steps never overlap, whether the loop or a test's clock asks for them. */
  #nextStep(): Promise<Step> {
    const step = this.#step.then(() => this.#takeStep());
    this.#step = step.catch(() => 'the caller handles it');
    return step;
  }

  async #takeStep(): Promise<Step> {
    const { context } = this;
    await this.#refresh();
    const scope: FiringScope = {
      self: context.workerId,
      lacking: this.#targets.lacking,
      events: this.calls.events,
      manualTime: manualTime(context),
    };
    const calling = this.calls.occurrenceIds;
    const { now, nextDue, nextDeadline, signalled, hasLostCalls } = await readDueWork(context.store, scope, calling);
    const nextFiring = signalled || hasLostCalls ? now : (nextDue ?? Infinity);
    if (hasLostCalls) await cutOffLostCalls(context.store, context.workerId, calling);
    const fired = nextFiring <= now && (await this.#claimer.fireDue(scope));
    const judged = nextDeadline !== null && nextDeadline <= now && (await judgeDeadlines(context)) > 0;
    const next = Math.min(nextFiring, nextDeadline ?? Infinity);
    return { now, next: next === Infinity ? null : next, worked: fired || judged };
  }

  /** Notices files that have changed: a new holiday may move a timeout that was already set. */
  async #refresh(): Promise<void> {
    const { store, calendars, workerId } = this.context;
    if (performance.now() - this.#refreshedAt < IDLE_INTERVAL) return;
    this.#targets.forget();
    const stamps = calendars.stamps();
    const changed = [...stamps.keys()].filter((name) => stamps.get(name) !== this.#calendarStamps.get(name));
    if (changed.length > 0) await signalTimers(store, { calendars: changed });
    this.#calendarStamps = stamps;
    this.#refreshedAt = performance.now();
    if (this.#refreshedAt - this.#sweptAt < SWEEP_INTERVAL) return;
    await sweepNonPersistentTimers(store, workerId);
    this.#sweptAt = this.#refreshedAt;
  }
}

interface Step {
  now: number;
  next: number | null;
  worked: boolean;
}
