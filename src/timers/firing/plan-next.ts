import { parseDuration } from '../../model/values/duration.js';
import { followsClock } from '../../schedule/parse-timing.js';
import type { Timing } from '../../schedule/timing.js';
import { mayStart, nextToStart } from './start-runs.js';
import type { Turn } from './turn.js';

/** Sets the timer's next timeout and the time of its next turn, and ends it when nothing is left of it. */
export function planNext(turn: Turn): void {
  const { timer, now } = turn;
  const scheduled = timer.ended || timer.spent ? null : planSchedule(turn);
  const retries = turn.inState('pending').filter((run) => mayStart(turn, run));
  const hasUnloadedWork = turn.waitingCount > turn.inState('waiting').length && turn.changed.size > 0;
  const times = [
    timer.paused ? null : scheduled,
    ...retries.map(({ dueTime }) => dueTime),
    hasUnloadedWork || nextToStart(turn) ? now : null,
  ].filter((time) => time !== null);
  timer.dueTime = times.length > 0 ? Math.min(...times) : null;

  // A job that has been handed over needs its timer no longer, unless the timer may have to restart it.
  const isHandedOver = timer.definition.kind === 'job' && !timer.definition.retry?.times;
  if (timer.spent && turn.waitingCount === 0 && (isHandedOver || turn.active.length === 0)) timer.ended ??= 'expired';
  if (timer.ended || timer.spent) timer.nextTimeout = null;
}

/** Gives the time at which the schedule next needs a turn. */
function planSchedule(turn: Turn): number | null {
  const { timer, timing, now } = turn;
  const [schedule] = timer.definition.schedules;
  const end = schedule.end ? Date.parse(schedule.end) : Infinity;
  if (schedule.fixedDelay) {
    if (timer.nextTimeout === null && turn.active.length + turn.waitingCount === 0) {
      const next = (turn.lastEnd ?? now) + parseDuration(schedule.fixedDelay);
      timer.nextTimeout = Math.max(next, turn.accountedBefore + 1);
    }
    timer.spent = (timer.nextTimeout ?? now) > end;
    return timer.spent ? null : timer.nextTimeout;
  }
  if (!followsClock(schedule)) {
    timer.spent = now > end;
    return timer.spent || end === Infinity ? null : end + 1;
  }
  if (!timing) return timer.nextTimeout;
  timer.nextTimeout = timing.nextFiring(timer.accountedUntil)?.time ?? null;
  const due = nextSlotDue(timing, timer.accountedUntil);
  timer.spent = timer.nextTimeout === null && (due === null || due > timing.endOfDay(now) + LAST_SKIPS);
  return timer.spent ? null : due;
}

/** A schedule that has only closed days left stays this long to record them. */
const LAST_SKIPS = 31 * 86_400_000;

/** Several slots on one closed day are recorded together, when it is over. */
export function nextSlotDue(timing: Timing, after: number): number | null {
  const slot = timing.next(after);
  if (!slot?.skipped) return slot?.time ?? null;
  const endOfDay = timing.endOfDay(slot.time);
  return (timing.next(slot.time)?.time ?? Infinity) <= endOfDay ? endOfDay : slot.time;
}
