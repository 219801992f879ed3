import { isOutage } from '../../model/errors/runtime-errors.js';
import type { Store } from '../../repository/store.js';
import { claimTimers, postponeTimer, type Reach } from '../../repository/timers/due-work.js';
import { loadOpenWork, type OpenWork } from '../../repository/timers/firings.js';
import { lockTimer, type TimerRecord } from '../../repository/timers/timers.js';
import type { AvailableTargets } from './available-targets.js';
import type { Calls } from '../callbacks/calls.js';
import { finishTurns } from './finish-turns.js';
import { reasonOf } from '../reason.js';
import { settleRuns } from './settle-runs.js';
import { startRuns } from './start-runs.js';
import { takeCompletions } from './take-completions.js';
import { takeDue } from './take-due.js';
import { currentTime, type TimerContext } from '../timer-context.js';
import { decryptTimer } from '../service/timer-secrets.js';
import { Turn } from './turn.js';

const TIMERS_PER_TRANSACTION = 50;
const POSTPONEMENT = 10_000;

/** Fires timers. One transaction locks them, fills the ledger, creates the executions and sets the next timeouts. */
export class Firing {
  readonly #warnings = new Set<string>();

  constructor(
    private readonly context: TimerContext,
    private readonly availableTargets: AvailableTargets,
    private readonly calls: Calls,
    private readonly upSince: number,
  ) {}

  /** Gives a turn to some of the timers that are due, and tells whether it could lock any. */
  async fireDue(reach: Reach): Promise<boolean> {
    let claimed: (TimerRecord & { now: number })[] = [];
    let able: TimerRecord[] = [];
    try {
      await this.#inTransaction(async (store) => {
        claimed = await claimTimers(store, reach, TIMERS_PER_TRANSACTION);
        able = claimed.filter((timer) => this.availableTargets.canFire(timer));
        return this.#takeTurns(store, able, claimed[0]?.now ?? 0);
      });
    } catch (error) {
      if (isOutage(error) || able.length === 0) throw error;
      // One of them is at fault, and must not take the others with it.
      for (const timer of able) await this.#fireAlone(timer);
    }
    return claimed.length > 0;
  }

  async #fireAlone({ key, id, problem }: TimerRecord): Promise<void> {
    const { context } = this;
    const now = await currentTime(context);
    try {
      await this.#inTransaction(async (store) => {
        const timer = await lockTimer(store, key, 'skip');
        return this.#takeTurns(store, timer ? [timer] : [], now);
      });
    } catch (error) {
      if (isOutage(error)) throw error;
      const reason = reasonOf(error);
      if (reason !== problem)
        context.log.error({ timer: id }, `timer "${id}" cannot fire until this is fixed: ${reason}`);
      await postponeTimer(context.store, key, reason, new Date(now + POSTPONEMENT));
    }
  }

  async #takeTurns(store: Store, timers: TimerRecord[], now: number): Promise<Turn[]> {
    if (timers.length === 0) return [];
    const { context } = this;
    const work = await loadOpenWork(store, timers);
    const turns: Turn[] = [];
    for (const [index, timer] of timers.entries()) {
      // An ended timer has only runs to settle, which a faulty business calendar must not hold up.
      const timing = timer.ended ? null : await context.calendars.timing(timer.definition);
      const turn = new Turn(timer, timing, work[index] as OpenWork, now);
      settleRuns(turn, !context.clock);
      takeCompletions(turn);
      takeDue(turn, this.upSince);
      await startRuns(turn, context, store);
      turns.push(turn);
    }
    await finishTurns(turns, context, store);
    return turns;
  }

  async #inTransaction(takeTurns: (store: Store) => Promise<Turn[]>): Promise<void> {
    for (const turn of await this.context.store.transaction(takeTurns)) {
      const timer = { ...turn.timer, problem: null };
      for (const { level, message } of turn.notices) this.context.log[level]({ timer: timer.id }, message);
      for (const run of turn.calls) this.calls.start(decryptTimer(timer, this.context), run, turn.now);
      this.#warnOfCalendar(turn);
    }
  }

  #warnOfCalendar({ timer, timing, zone }: Turn): void {
    const warning = timer.nextTimeout === null ? null : timing?.calendar?.warningFor(zone.day(timer.nextTimeout));
    if (!warning || this.#warnings.has(warning)) return;
    this.#warnings.add(warning);
    this.context.log.warn({ timer: timer.id }, warning);
  }
}
