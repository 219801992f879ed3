import { isOutage } from '../../model/errors/runtime-errors.js';
import { claimTimers, type FiringScope, postponeTimer } from '../../repository/timers/due-work.js';
import { lockTimer, type TimerRecord } from '../../repository/timers/timers.js';
import type { Calls } from '../callbacks/calls.js';
import { reasonOf } from '../reason.js';
import { decryptTimer } from '../service/timer-secrets.js';
import { currentTime, type TimerContext } from '../timer-context.js';
import type { AvailableTargets } from './available-targets.js';
import { fireTimers, type Firing } from './fire-timers.js';
import { isNewCall } from './start-occurrences.js';

const TIMERS_PER_TRANSACTION = 50;
const POSTPONEMENT = 10_000;

/** Claims due timers and fires them in one transaction. Once that has committed, it logs and makes their calls. */
export class TimerClaimer {
  readonly #calendarWarnings = new Set<string>();

  constructor(
    private readonly context: TimerContext,
    private readonly availableTargets: AvailableTargets,
    private readonly calls: Calls,
    private readonly upSince: number,
  ) {}

  /** Fires some of the timers that are due, and tells whether it could lock any. */
  async fireDue(scope: FiringScope): Promise<boolean> {
    const { context, upSince } = this;
    let claimed: TimerRecord[] = [];
    let available: TimerRecord[] = [];
    let now = 0;
    try {
      const firings = await context.store.transaction(async (store) => {
        const rows = await claimTimers(store, scope, TIMERS_PER_TRANSACTION);
        claimed = rows;
        now = rows[0]?.now ?? 0;
        available = claimed.filter((timer) => this.availableTargets.canFire(timer));
        return fireTimers(context, store, available, { now, upSince });
      });
      this.#afterCommit(firings, now);
    } catch (error) {
      if (isOutage(error) || available.length === 0) throw error;
      // One of them is at fault, and must not take the others with it.
      for (const timer of available) await this.#fireAlone(timer);
    }
    return claimed.length > 0;
  }

  async #fireAlone({ key, id, problem }: TimerRecord): Promise<void> {
    const { context, upSince } = this;
    const now = await currentTime(context);
    try {
      const firings = await context.store.transaction(async (store) => {
        const timer = await lockTimer(store, key, 'skip');
        return fireTimers(context, store, timer ? [timer] : [], { now, upSince });
      });
      this.#afterCommit(firings, now);
    } catch (error) {
      if (isOutage(error)) throw error;
      const reason = reasonOf(error);
      if (reason !== problem)
        context.log.error({ timer: id }, `timer "${id}" cannot fire until this is fixed: ${reason}`);
      await postponeTimer(context.store, key, reason, new Date(now + POSTPONEMENT));
    }
  }

  #afterCommit(firings: readonly Firing[], now: number): void {
    const { context } = this;
    for (const { timer, occurrences, notices, calendarWarning } of firings) {
      for (const { level, message } of notices) {
        context.log[level]({ timer: timer.id }, `timer "${timer.id}" ${message}`);
      }
      for (const occurrence of occurrences.filter(isNewCall)) {
        this.calls.start({ timer: decryptTimer({ ...timer, problem: null }, context), occurrence, now });
      }
      if (calendarWarning && !this.#calendarWarnings.has(calendarWarning)) {
        this.#calendarWarnings.add(calendarWarning);
        context.log.warn({ timer: timer.id }, calendarWarning);
      }
    }
  }
}
