import { isDeepStrictEqual } from 'node:util';
import { InvalidInputError } from '../../model/errors/errors.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import { fileScheduleOf } from '../../model/timers/file-schedule.js';
import { DuplicateTimerError } from '../../model/errors/timer-errors.js';
import type { Store } from '../../repository/store.js';
import { signalTimers } from '../../repository/timers/due-work.js';
import { withdrawDeadlines, withdrawFileDeadlines } from '../../repository/timers/deadlines.js';
import {
  dropWaitingWork,
  loadOpenWork,
  type OccurrenceRecord,
  type OpenWork,
  type SignalChanges,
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
import { deleteWatch, resetWatch } from '../../repository/timers/watches.js';
import { describeTiming } from '../../schedule/describe-timing.js';
import { followsClock } from '../../schedule/parse-timing.js';
import type { Timing } from '../../schedule/timing.js';
import { dateOfArrival } from '../deadlines/file-deadlines.js';
import { chainsTo, cycleError, findCycle, upstreamOf } from '../definition/dependency-graph.js';
import type { ParsedTimer } from '../definition/parse-timer.js';
import { arrivalOccurrences, type Arrivals } from '../files/arrival-occurrences.js';
import { newOccurrence } from '../firing/firing-values.js';
import { OpenOccurrences } from '../firing/open-occurrences.js';
import { planNext } from '../firing/plan-next.js';
import { saveFirings, type TimerUpdate } from '../firing/save-firings.js';
import { settleAttempts } from '../firing/settle-attempts.js';
import { makeAttempt } from '../firing/start-occurrences.js';
import { takeCompletions } from '../firing/take-completions.js';
import { dropDue, takeDue } from '../firing/take-due.js';
import type { TimerContext } from '../timer-context.js';
import { encryptDefinition } from './timer-secrets.js';

/** A time that has only just passed, such as `new Date()`, still fires. */
const JUST_PASSED = 5000;

const WHILE_PAUSED = { outcome: 'skipped', reason: 'the timer was paused' } as const;

/** A timer that is being edited, after the first two steps of a firing. */
interface Draft {
  before: OpenWork;
  timer: TimerRecord;
  /** Null when its business calendar cannot be read. */
  timing: Timing | null;
  open: OpenOccurrences;
  signals: SignalChanges;
}

/** Changes timers inside one transaction, and gives them as they then are. The caller has locked those that exist. */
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
    const fields: Omit<TimerRecord, 'key'> = {
      id,
      owner: persistent ? '' : context.workerId,
      definition: encryptDefinition(definition, context),
      declaration,
      ...start,
      dueTime: null,
      paused: paused ?? false,
      pausedBy: paused ? by : null,
      noMoreTimeouts: false,
      ended: null,
      problem: null,
      watchProblem: null,
      createTime: now,
      createdBy: by,
      updateTime: now,
      updatedBy: by,
    };
    const key = await insertTimer(store, fields, context.workerId);
    if (key === undefined)
      throw new DuplicateTimerError(`The timer "${id}" exists already. Update it, or choose another id.`);
    const { timer } = await this.#save(await this.#open({ key, ...fields }));
    await this.#resetWatch(timer);
    await this.#tellUpstream(timer);
    return timer;
  }

  async update(timer: TimerRecord, definition: TimerDefinition): Promise<TimerRecord> {
    let draft = await this.#open(timer);
    if (!isDeepStrictEqual(timingOf(definition), timingOf(timer.definition))) {
      draft = await this.#reschedule(draft, definition);
    } else if (definition.target !== timer.definition.target) {
      await this.#refuseCycle(definition, timer.key);
    }
    return this.#saveEdit(draft, { definition: encryptDefinition(definition, this.context), ...this.#stamp });
  }

  /** Works out its next timeout and its deadlines again. */
  async replan(timer: TimerRecord): Promise<TimerRecord> {
    return this.#saveEdit(await this.#open(timer), {});
  }

  async pause(timer: TimerRecord): Promise<TimerRecord> {
    if (timer.paused) return this.replan(timer);
    return this.#saveEdit(await this.#open(timer), { paused: true, pausedBy: this.by, updateTime: this.now });
  }

  /** A timer with no time ahead of it keeps the one that passed, which would otherwise be lost for good. */
  async resume(timer: TimerRecord): Promise<TimerRecord> {
    if (!timer.paused) return this.replan(timer);
    let draft = await this.#open(timer);
    if (draft.timing?.nextFiring(this.now))
      draft = { ...draft, ...dropDue(draft, draft.timing, this.now, WHILE_PAUSED) };
    return this.#saveEdit(draft, { paused: false, pausedBy: null, ...this.#stamp });
  }

  cancel(timer: TimerRecord): Promise<void> {
    return this.#end(timer, 'cancelled', `the timer was cancelled${this.by ? ` by ${this.by}` : ''}`);
  }

  /** Sets a declared timer aside with its pause, its waiting work and its place in the schedule. */
  async withdraw(timer: TimerRecord): Promise<void> {
    const declaration = timer.declaration && { ...timer.declaration, removedTime: this.now };
    await this.#saveEdit(await this.#open(timer), { ended: timer.ended ?? 'withdrawn', declaration });
  }

  async restore(timer: TimerRecord): Promise<TimerRecord> {
    return this.#saveEdit(await this.#open(timer), { ended: null });
  }

  /** Ends a timer that was withdrawn and has not come back. A paused one can still be restored, for its pause's sake. */
  lapse(timer: TimerRecord): Promise<void> {
    const declaration = timer.declaration && { ...timer.declaration, removedTime: undefined };
    const ended = timer.paused && timer.ended === 'withdrawn' ? 'withdrawn' : 'cancelled';
    return this.#end({ ...timer, declaration }, ended, 'no live worker declared the timer');
  }

  /** A job that this process has is queued at once. Anything else is left for a worker. */
  async fire(timer: TimerRecord, file: string | null): Promise<OccurrenceRecord> {
    const { context, store, now, by } = this;
    const { kind, target, schedules } = timer.definition;
    let draft = await this.#open(timer);
    const pending = newOccurrence(timer, now, {
      cause: 'manual',
      by,
      file,
      scheduledDate: dateOfArrival(timer.definition, now),
      outcome: 'fired',
      phase: 'pending',
      dueTime: now,
    });
    let occurrence: OccurrenceRecord =
      kind === 'job' && context.catalog.has(target)
        ? (await makeAttempt(context, store, timer, pending, now)).occurrence
        : { ...pending, batchStatus: 'STARTING' };
    if (schedules[0].held && occurrence.outcome !== 'failed') {
      draft = { ...draft, timer: { ...timer, noMoreTimeouts: true } };
      occurrence = { ...occurrence, needsDeadline: true };
    }
    const [saved] = await this.#add(draft, [occurrence]);
    return saved as OccurrenceRecord;
  }

  async queue(timer: TimerRecord, times: readonly number[]): Promise<OccurrenceRecord[]> {
    const occurrences = times.map((time) => newOccurrence(timer, time, { cause: 'backfill', by: this.by }));
    return this.#add(await this.#open(timer), occurrences);
  }

  /** Adds an occurrence for each file. They wait for the next firing, which is then due. */
  async arrive(timer: TimerRecord, arrivals: Arrivals): Promise<void> {
    const draft = await this.#open(timer);
    const added = arrivalOccurrences(timer, arrivals, this.now);
    const accountedUntil = Math.max(timer.accountedUntil, added.at(-1)?.scheduledTime ?? 0);
    await this.#add({ ...draft, timer: { ...timer, accountedUntil } }, added);
  }

  async isIdTaken(id: string): Promise<boolean> {
    return (await findTimer(this.store, id, '')) !== undefined;
  }

  get #stamp(): Pick<TimerRecord, 'updateTime' | 'updatedBy'> {
    return { updateTime: this.now, updatedBy: this.by };
  }

  /** What was due under the old schedule is dealt with first, so that an update loses no occurrence. */
  async #reschedule(draft: Draft, definition: TimerDefinition): Promise<Draft> {
    const { now } = this;
    const { timer: old, timing: oldTiming } = draft;
    const timing = await this.context.calendars.timing(definition);
    const start = this.#startOf(timing, old.accountedUntil, !old.declaration);
    await this.#refuseCycle(definition, old.key);
    const due = old.paused
      ? dropDue(draft, oldTiming, now, WHILE_PAUSED)
      : takeDue(old, oldTiming, draft.open, now, now);
    const reason = 'its schedule was changed before a worker fired it';
    const { timer, open } = dropDue(due, oldTiming, now, { outcome: 'missed', reason });
    const nextTimeout = open.isIdle ? start.nextTimeout : null;
    return { ...draft, timing, open, timer: { ...timer, ...start, nextTimeout, noMoreTimeouts: false } };
  }

  async #end(live: TimerRecord, ended: 'cancelled' | 'withdrawn', reason: string): Promise<void> {
    await dropWaitingWork(this.store, live.key, reason);
    const draft = await this.#open(live);
    const skipped = live.paused ? WHILE_PAUSED : ({ outcome: 'skipped', reason } as const);
    const { timer, open } = dropDue(draft, draft.timing, this.now, skipped);
    const closed = open.map((occurrence) => closedByEnd(occurrence, reason));
    // The row stays for the ledger's sake, but need not keep secrets.
    const definition = { ...timer.definition, parameters: {}, info: null };
    await this.#saveEdit({ ...draft, timer, open: closed }, { ended, definition, ...this.#stamp });
  }

  async #open(timer: TimerRecord): Promise<Draft> {
    const { context, store, now } = this;
    const [before] = (await loadOpenWork(store, [timer])) as [OpenWork];
    // A timer must be open to pausing, cancelling and repair while its business calendar is faulty or elsewhere.
    const timing = await context.calendars.timing(timer.definition).catch(() => null);
    const settled = settleAttempts(timer, OpenOccurrences.of(before), now, context.clock ? 'manual' : 'real');
    const { added, signals } = takeCompletions(timer, timing, timing ? before.signals : [], now);
    return { before, timer, timing, open: settled.with(added), signals };
  }

  /** Saves the draft with further occurrences, and gives those with their ids. */
  async #add(draft: Draft, added: readonly OccurrenceRecord[]): Promise<OccurrenceRecord[]> {
    const { occurrences } = await this.#save({ ...draft, open: draft.open.with(added) });
    return occurrences.slice(occurrences.length - added.length);
  }

  async #saveEdit(draft: Draft, changes: Partial<TimerRecord>): Promise<TimerRecord> {
    const edited = { ...draft.timer, ...changes, watchProblem: null };
    await updateTimer(this.store, edited);
    await this.#resetWatch(edited);
    if (fileScheduleOf(draft.before.timer.definition)) {
      await withdrawFileDeadlines(this.store, edited.key, this.now);
      if (!fileScheduleOf(edited.definition) || edited.ended === 'cancelled') await deleteWatch(this.store, edited.key);
    }
    const isDependent = upstreamOf(edited.definition).length > 0;
    const after = isDependent ? this.now : draft.before.timer.accountedUntil;
    await withdrawDeadlines(this.store, edited.key, after, { own: true });
    const { timer } = await this.#save({ ...draft, timer: edited });
    await this.#tellUpstream(timer);
    return timer;
  }

  async #resetWatch({ key, definition }: TimerRecord): Promise<void> {
    const { now } = this;
    const schedule = fileScheduleOf(definition);
    if (!schedule) return;
    const dueTime = Math.max(now, schedule.start ? Date.parse(schedule.start) : now);
    await resetWatch(this.store, key, { pattern: schedule.onFile, now, dueTime });
  }

  async #save({ before, timer, timing, open, signals }: Draft): Promise<TimerUpdate> {
    const planned = planNext(timer, timing, open, this.now, before.timer.accountedUntil);
    const update = { before, timer: planned, occurrences: open.changed, signals };
    const [saved] = await saveFirings(this.context, this.store, [update], this.now);
    return saved as TimerUpdate;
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

function timingOf({ schedules, businessCalendar, onClosedDay }: TimerDefinition): unknown {
  return [schedules, businessCalendar, onClosedDay];
}

/** What becomes of an occurrence when its timer is ended. An attempt that is under way goes on. */
function closedByEnd(occurrence: OccurrenceRecord, reason: string): OccurrenceRecord {
  const { phase, attempts, executionId } = occurrence;
  if (phase !== 'waiting' && phase !== 'pending') return occurrence;
  if (attempts === 0) return { ...occurrence, phase: 'done', outcome: 'skipped', reason, batchStatus: null };
  return { ...occurrence, phase: 'done', outcome: executionId === null ? 'failed' : 'fired' };
}
