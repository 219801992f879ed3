import { parseDuration } from '../../model/values/duration.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import { followsClock } from '../../schedule/parse-timing.js';
import type { Timing } from '../../schedule/timing.js';
import { fileDayAfter } from '../deadlines/file-deadlines.js';
import type { OpenOccurrences } from './open-occurrences.js';
import { mayStart, nextToStart } from './start-occurrences.js';

/** What the schedule alone asks for. */
type SchedulePlan = Pick<TimerRecord, 'nextTimeout' | 'dueTime' | 'noMoreTimeouts'>;

const NOTHING_LEFT: SchedulePlan = { nextTimeout: null, dueTime: null, noMoreTimeouts: true };

/**
 * Gives the timer with its next timeout and the time of its next firing, or as expired when nothing is left of it.
 * `accountedBefore` is its `accountedUntil` as it was loaded. With no `timing`, the next timeout stays as it is.
 */
export function planNext(
  timer: TimerRecord,
  timing: Timing | null,
  open: OpenOccurrences,
  now: number,
  accountedBefore: number,
): TimerRecord {
  const { nextTimeout, dueTime, noMoreTimeouts } =
    timer.ended || timer.noMoreTimeouts
      ? { ...NOTHING_LEFT, noMoreTimeouts: timer.noMoreTimeouts }
      : planSchedule(timer, timing, open, now, accountedBefore);
  const retries = open.inPhase('pending').filter((occurrence) => mayStart(timer, occurrence));
  const hasUnloadedWork = open.waitingNotLoaded > 0 && open.changed.length > 0;
  const times = [
    timer.paused ? null : dueTime,
    ...retries.map((retry) => retry.dueTime),
    hasUnloadedWork || nextToStart(timer, open, now) ? now : null,
  ].filter((time) => time !== null);

  // A job that has been handed over needs its timer no longer, unless the timer may have to restart it.
  const isHandedOver = timer.definition.kind === 'job' && !timer.definition.retry?.times;
  const hasExpired = noMoreTimeouts && open.waitingCount === 0 && (isHandedOver || open.active.length === 0);
  return {
    ...timer,
    nextTimeout,
    noMoreTimeouts,
    dueTime: times.length > 0 ? Math.min(...times) : null,
    ended: timer.ended ?? (hasExpired ? 'expired' : null),
  };
}

function planSchedule(
  timer: TimerRecord,
  timing: Timing | null,
  open: OpenOccurrences,
  now: number,
  accountedBefore: number,
): SchedulePlan {
  const [schedule] = timer.definition.schedules;
  const end = schedule.end ? Date.parse(schedule.end) : Infinity;
  let { nextTimeout } = timer;
  if (schedule.fixedDelay) {
    if (nextTimeout === null && open.isIdle) {
      nextTimeout = Math.max((lastEnd(open) ?? now) + parseDuration(schedule.fixedDelay), accountedBefore + 1);
    }
    return (nextTimeout ?? now) > end ? NOTHING_LEFT : { nextTimeout, dueTime: nextTimeout, noMoreTimeouts: false };
  }
  if (!followsClock(schedule)) {
    if (now > end) return NOTHING_LEFT;
    // A firing at the deadline for one day's file writes that for the next.
    const dueTime = Math.min(end + 1, fileDayAfter(timer.definition, now)?.deadline ?? Infinity);
    return { nextTimeout, dueTime: dueTime === Infinity ? null : dueTime, noMoreTimeouts: false };
  }
  if (!timing) return { nextTimeout, dueTime: nextTimeout, noMoreTimeouts: false };
  nextTimeout = timing.nextFiring(timer.accountedUntil)?.time ?? null;
  const dueTime = nextScheduledDue(timing, timer.accountedUntil);
  const isOver = nextTimeout === null && (dueTime === null || dueTime > timing.endOfDay(now) + LAST_SKIPS);
  return isOver ? NOTHING_LEFT : { nextTimeout, dueTime, noMoreTimeouts: false };
}

/** When the last of the occurrences that have just been closed ended. */
function lastEnd(open: OpenOccurrences): number | undefined {
  const ends = open.inPhase('done').flatMap(({ endTime }) => endTime ?? []);
  return ends.length > 0 ? Math.max(...ends) : undefined;
}

/** A schedule that has only closed days left stays this long to record them. */
const LAST_SKIPS = 31 * 86_400_000;

/** Several scheduled times on one closed day are recorded together, when it is over. */
function nextScheduledDue(timing: Timing, after: number): number | null {
  const scheduled = timing.next(after);
  if (!scheduled?.skipped) return scheduled?.time ?? null;
  const endOfDay = timing.endOfDay(scheduled.time);
  return (timing.next(scheduled.time)?.time ?? Infinity) <= endOfDay ? endOfDay : scheduled.time;
}
