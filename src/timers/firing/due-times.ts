import type { ScheduledTime, Timing } from '../../schedule/timing.js';

/** Consecutive scheduled times that are recorded as one occurrence. */
export interface TimeGroup {
  readonly first: ScheduledTime;
  last: number;
  count: number;
}

/** The scheduled times of a period, sorted by what may become of them. */
export interface DueTimes {
  /** The latest ones that fire, oldest first. */
  latest: ScheduledTime[];
  /** Those before them. */
  earlier: TimeGroup | null;
  /** Those on closed days, a group for each day. */
  closed: TimeGroup[];
  /** The end of the period, unless it held too many scheduled times for one firing. */
  until: number;
}

// About a tenth of a second of work, after which other timers come first.
const TIMES_PER_FIRING = 200_000;

/** Walks the scheduled times after `after` and up to `now`, and keeps the last `keep` of those that fire. */
export function dueTimes(timing: Timing, after: number, now: number, keep: number): DueTimes {
  const due: DueTimes = { latest: [], earlier: null, closed: [], until: now };
  let walked = 0;
  for (
    let scheduled = timing.next(after);
    scheduled && scheduled.time <= now;
    scheduled = timing.next(scheduled.time)
  ) {
    if (scheduled.skipped) addClosed(due, scheduled);
    else due.latest.push(scheduled);
    if (due.latest.length > 2 * keep) keepLatest(due, keep);
    walked++;
    if (walked < TIMES_PER_FIRING) continue;
    // Which scheduled times are the latest is not known yet, so those in hand are left for the next firing.
    keepLatest(due, keep);
    const until = due.earlier?.last ?? scheduled.time;
    if (!due.earlier) return { ...due, until };
    return { ...due, latest: [], closed: due.closed.filter(({ last }) => last <= until), until };
  }
  keepLatest(due, keep);
  return due;
}

export function groupOf(scheduled: ScheduledTime): TimeGroup {
  return { first: scheduled, last: scheduled.time, count: 1 };
}

function keepLatest(due: DueTimes, keep: number): void {
  for (const scheduled of due.latest.splice(0, Math.max(0, due.latest.length - keep))) {
    due.earlier = extended(due.earlier, scheduled);
  }
}

function addClosed({ closed }: DueTimes, scheduled: ScheduledTime): void {
  const group = closed.at(-1);
  if (group && group.first.reason === scheduled.reason) extended(group, scheduled);
  else closed.push(groupOf(scheduled));
}

function extended(group: TimeGroup | null, scheduled: ScheduledTime): TimeGroup {
  if (!group) return groupOf(scheduled);
  group.last = scheduled.time;
  group.count++;
  return group;
}
