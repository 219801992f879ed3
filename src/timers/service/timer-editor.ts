import { isDeepStrictEqual } from 'node:util';
import { InvalidInputError } from '../../model/errors/errors.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import { DuplicateTimerError } from '../../model/errors/timer-errors.js';
import type { Store } from '../../repository/store.js';
import { signalTimers } from '../../repository/timers/due-work.js';
import { withdrawExpectations } from '../../repository/timers/deadlines.js';
import {
  dropWaitingWork,
  loadOpenWork,
  type OccurrenceRecord,
  type OpenWork,
} from '../../repository/timers/firings.js';
import {
  dependentTimers,
  findTimer,
  insertTimer,
  lockAllTimers,
  type StoredDeclaration,
  type TimerRecord,
  updateTimer,
} from '../../repository/timers/timers.js';
import { describeTiming } from '../../schedule/describe-timing.js';
import { followsClock } from '../../schedule/parse-timing.js';
import type { Timing } from '../../schedule/timing.js';
import { chainsTo, cycleError, findCycle, upstreamOf } from '../definition/dependency-graph.js';
import { finishTurns } from '../firing/finish-turns.js';
import type { ParsedTimer } from '../definition/parse-timer.js';
import { settleRuns } from '../firing/settle-runs.js';
import { startRun } from '../firing/start-runs.js';
import { takeCompletions } from '../firing/take-completions.js';
import { dropDue, takeDue } from '../firing/take-due.js';
import type { TimerContext } from '../timer-context.js';
import { encryptDefinition } from './timer-secrets.js';
import { Turn } from '../firing/turn.js';

/** A time that has only just passed, such as `new Date()`, still fires. */
const JUST_PASSED = 5000;

/** Changes timers inside one transaction. The caller has locked those that exist. */
export class TimerEditor {
  constructor(
    private readonly context: TimerContext,
    readonly store: Store,
    readonly now: number,
    readonly by: string | null,
  ) {}

  /** A declared timer whose times have all passed is created as expired, since its file may be older than this deploy. */
  async create(
    { id, definition, persistent, paused }: ParsedTimer,
    declaration: StoredDeclaration | null,
  ): Promise<TimerRecord> {
    const { context, store, now, by } = this;
    const timing = await context.calendars.timing(definition);
    const start = this.#startOf(timing, -Infinity, !declaration);
    await this.#refuseCycle(definition);
    const fields = {
      ...{ id, owner: persistent ? '' : context.workerId, declaration, ...start, dueTime: null },
      definition: encryptDefinition(definition, context),
      ...{ paused: paused ?? false, pausedBy: paused ? by : null, spent: false, ended: null, problem: null },
      ...{ createTime: now, createdBy: by, updateTime: now, updatedBy: by },
    };
    const key = await insertTimer(store, fields, context.workerId);
    if (key === undefined)
      throw new DuplicateTimerError(`The timer "${id}" exists already. Update it, or choose another id.`);
    const turn = await this.#open({ key, ...fields });
    await this.#finish(turn);
    await this.#tellUpstream(turn.timer);
    return turn.timer;
  }

  /** What was due under the old schedule is dealt with first, so that an update loses no run. */
  update(timer: TimerRecord, definition: TimerDefinition): Promise<TimerRecord> {
    return this.#edit(timer, async (turn) => {
      const timingOf = ({ schedules, businessCalendar, onClosedDay }: TimerDefinition): unknown => [
        schedules,
        businessCalendar,
        onClosedDay,
      ];
      if (!isDeepStrictEqual(timingOf(definition), timingOf(timer.definition))) {
        const timing = await this.context.calendars.timing(definition);
        const start = this.#startOf(timing, timer.accountedUntil, !timer.declaration);
        await this.#refuseCycle(definition, timer.key);
        if (timer.paused) dropDue(turn, 'skipped', 'the timer was paused');
        else takeDue(turn, this.now);
        dropDue(turn, 'missed', 'its schedule was changed before a worker fired it');
        if (turn.active.length + turn.waitingCount > 0) start.nextTimeout = null;
        Object.assign(timer, start, { spent: false });
        turn.timing = timing;
      } else if (definition.target !== timer.definition.target) {
        await this.#refuseCycle(definition, timer.key);
      }
      timer.definition = encryptDefinition(definition, this.context);
      Object.assign(timer, { updateTime: this.now, updatedBy: this.by });
    });
  }

  /** Works out its next timeout and its deadlines again. */
  replan(timer: TimerRecord): Promise<TimerRecord> {
    return this.#edit(timer, () => undefined);
  }

  pause(timer: TimerRecord): Promise<TimerRecord> {
    return this.#edit(timer, () => {
      if (!timer.paused) Object.assign(timer, { paused: true, pausedBy: this.by, updateTime: this.now });
    });
  }

  /** A timer with no time ahead of it keeps the one that passed, which would otherwise be lost for good. */
  resume(timer: TimerRecord): Promise<TimerRecord> {
    return this.#edit(timer, (turn) => {
      if (!timer.paused) return;
      if (turn.timing?.nextFiring(this.now)) dropDue(turn, 'skipped', 'the timer was paused');
      Object.assign(timer, { paused: false, pausedBy: null, updateTime: this.now, updatedBy: this.by });
    });
  }

  cancel(timer: TimerRecord): Promise<void> {
    return this.#end(timer, 'cancelled', `the timer was cancelled${this.by ? ` by ${this.by}` : ''}`);
  }

  /** Sets a declared timer aside with its pause, its waiting work and its place in the schedule. */
  async withdraw(timer: TimerRecord): Promise<void> {
    await this.#edit(timer, () => {
      timer.ended ??= 'withdrawn';
      timer.declaration &&= { ...timer.declaration, removedTime: this.now };
    });
  }

  async restore(timer: TimerRecord): Promise<void> {
    await this.#edit(timer, () => {
      timer.ended = null;
    });
  }

  /** Ends a timer that was withdrawn and has not come back. A paused one can still be restored, for its pause's sake. */
  lapse(timer: TimerRecord): Promise<void> {
    timer.declaration &&= { ...timer.declaration, removedTime: undefined };
    const keepsPause = timer.paused && timer.ended === 'withdrawn';
    return this.#end(timer, keepsPause ? 'withdrawn' : 'cancelled', 'no live worker declared the timer');
  }

  /** A job that this process has is queued at once. Anything else is left for a worker. */
  async fire(timer: TimerRecord): Promise<OccurrenceRecord> {
    const { kind, target, schedules } = timer.definition;
    const turn = await this.#open(timer);
    const run = turn.add(this.now, {
      cause: 'manual',
      by: this.by,
      outcome: 'fired',
      state: 'pending',
      dueTime: this.now,
    });
    if (kind === 'job' && this.context.catalog.has(target)) await startRun(turn, run, this.context, this.store);
    else run.status = 'STARTING';
    if (schedules[0].held && run.outcome !== 'failed') {
      timer.spent = true;
      turn.expected.push(run);
    }
    await this.#finish(turn);
    return run;
  }

  async queue(timer: TimerRecord, times: readonly number[]): Promise<OccurrenceRecord[]> {
    const turn = await this.#open(timer);
    const runs = times.map((time) => turn.add(time, { cause: 'backfill', by: this.by }));
    await this.#finish(turn);
    return runs;
  }

  async isIdTaken(id: string): Promise<boolean> {
    return (await findTimer(this.store, id, '')) !== undefined;
  }

  async #end(timer: TimerRecord, ended: 'cancelled' | 'withdrawn', reason: string): Promise<void> {
    await dropWaitingWork(this.store, timer.key, reason);
    await this.#edit(timer, (turn) => {
      dropDue(turn, 'skipped', timer.paused ? 'the timer was paused' : reason);
      for (const run of turn.inState('waiting', 'pending')) {
        const outcome = run.attempts === 0 ? 'skipped' : run.executionId === null ? 'failed' : 'fired';
        turn.change(run, { state: 'done', outcome, ...(run.attempts === 0 && { reason, status: null }) });
      }
      // The row stays for the ledger's sake, but need not keep secrets.
      const definition = { ...timer.definition, parameters: {}, info: null };
      Object.assign(timer, { ended, definition, updateTime: this.now, updatedBy: this.by });
    });
  }

  async #edit(timer: TimerRecord, change: (turn: Turn) => void | Promise<void>): Promise<TimerRecord> {
    const turn = await this.#open(timer);
    await change(turn);
    await updateTimer(this.store, timer);
    const isDependent = upstreamOf(timer.definition).length > 0;
    await withdrawExpectations(this.store, timer.key, isDependent ? this.now : turn.accountedBefore, true);
    await this.#finish(turn);
    await this.#tellUpstream(timer);
    return timer;
  }

  async #open(timer: TimerRecord): Promise<Turn> {
    const [work] = await loadOpenWork(this.store, [timer]);
    // A timer must be open to pausing, cancelling and repair while its business calendar is faulty or elsewhere.
    const timing = await this.context.calendars.timing(timer.definition).catch(() => null);
    const turn = new Turn(timer, timing, work as OpenWork, this.now);
    settleRuns(turn, !this.context.clock);
    if (timing) takeCompletions(turn);
    return turn;
  }

  #finish(turn: Turn): Promise<void> {
    return finishTurns([turn], this.context, this.store);
  }

  #startOf(
    timing: Timing,
    accountedUntil: number,
    mustFire: boolean,
  ): Pick<TimerRecord, 'accountedUntil' | 'nextTimeout'> {
    const { now } = this;
    const { schedules } = timing.definition;
    const justPassed = schedules
      .map(({ at }) => Date.parse(at ?? ''))
      .filter((at) => at <= now && at > Math.max(now - JUST_PASSED, accountedUntil));
    const from = Math.min(now + 1, ...justPassed) - 1;
    const nextTimeout = timing.nextFiring(from)?.time ?? null;
    const fires = followsClock(schedules[0]) ? nextTimeout !== null : !(Date.parse(schedules[0].end ?? '') < now);
    if (fires || !mustFire) return { accountedUntil: from, nextTimeout };
    throw new InvalidInputError(
      'NEVER_FIRES',
      `This schedule never fires after ${timing.zone.format(now)}: ${describeTiming(timing.definition)}. Check its dates.`,
    );
  }

  async #refuseCycle(definition: TimerDefinition, ownKey?: number): Promise<void> {
    if (upstreamOf(definition).length === 0) return;
    await lockAllTimers(this.store, 'dependencies');
    const others = (await dependentTimers(this.store)).filter(({ key }) => key !== ownKey);
    const cycle = findCycle(
      definition,
      others.map((other) => other.definition),
    );
    if (cycle) throw cycleError(cycle);
  }

  /** The timers at the head of a chain write the deadlines of those that follow them. */
  async #tellUpstream({ definition }: TimerRecord): Promise<void> {
    if (upstreamOf(definition).length === 0) return;
    const all = (await dependentTimers(this.store)).map((timer) => timer.definition);
    if (all.some(({ deadline }) => deadline))
      await signalTimers(this.store, { jobs: [...chainsTo(definition, all).keys()] });
  }
}
