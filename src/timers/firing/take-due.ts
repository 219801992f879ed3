import { formatDuration } from '../../model/values/duration.js';
import type { OccurrenceRecord } from '../../repository/timers/firings.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import type { ScheduledTime, Timing } from '../../schedule/timing.js';
import { type DueTimes, dueTimes, groupOf, type TimeGroup } from './due-times.js';
import { newOccurrence, type Notice, zoneOf } from './firing-values.js';
import type { OpenOccurrences } from './open-occurrences.js';

/** The most occurrences that `missed: all` catches up on, and that may wait behind a busy one. */
export const MAX_BACKLOG = 1000;
/** A time that passed before this worker was up is missed after a second, and any other after a minute. */
const TOLERANCE = { afterDowntime: 1000, whileUp: 60_000 };

/** The timer, moved on past the times that have come, and its occurrences with those times among them. */
export interface Accounted {
  timer: TimerRecord;
  open: OpenOccurrences;
}

interface Recorded {
  occurrence: OccurrenceRecord;
  notice?: Notice;
}

/** Adds an occurrence for every scheduled time that has come: missed, skipped, or waiting to be started. */
export function takeDue(
  timer: TimerRecord,
  timing: Timing | null,
  given: OpenOccurrences,
  now: number,
  upSince: number,
): Accounted & { notices: Notice[] } {
  if (!timing || timer.paused || timer.ended || timer.noMoreTimeouts) return { timer, open: given, notices: [] };
  const { missed } = timer.definition;
  const { due, advanced, onClosedDays } = advance(timer, timing, now, missed === 'all' ? MAX_BACKLOG : 1);

  let open = given.with(onClosedDays);
  const notices: Notice[] = [];
  const record = ({ occurrence, notice }: Recorded): void => {
    open = open.with([{ ...occurrence, needsDeadline: true }]);
    if (notice) notices.push(notice);
  };
  if (due.earlier) record(miss(timer, due.earlier));
  for (const scheduled of due.latest) {
    const isLate = now - scheduled.time > (scheduled.time < upSince ? TOLERANCE.afterDowntime : TOLERANCE.whileUp);
    const isCatchingUp = due.latest.length > 1 || (isLate && (missed === 'all' || open.waitingCount === 0));
    const skipped = isCatchingUp ? undefined : skipIfBusy(timer, open, scheduled);
    if (isLate && missed === 'skip') record(miss(timer, groupOf(scheduled)));
    else record(skipped ?? admit(timer, scheduled, isLate ? now - scheduled.time : null));
  }
  return { timer: advanced, open, notices };
}

/** Accounts for every scheduled time that has come as not started, for this reason. */
export function dropDue(
  { timer, open }: Accounted,
  timing: Timing | null,
  now: number,
  fields: { outcome: 'missed' | 'skipped'; reason: string },
): Accounted {
  if (!timing || timer.noMoreTimeouts) return { timer, open };
  const { due, advanced, onClosedDays } = advance(timer, timing, now, 0);
  const [only] = due.latest;
  const group = due.earlier ?? (only && groupOf(only));
  const counted = open.with(onClosedDays).with(group ? [occurrenceOf(timer, group, fields)] : []);
  const rest = timing.next(advanced.accountedUntil);
  if (!rest || rest.time > now) return { timer: advanced, open: counted };

  // Counting a year of seconds would outlast the transaction, and the timer could then never be resumed or cancelled.
  const rate = group ? group.count / (group.last - group.first.time + 1) : 0;
  const count = Math.max(1, Math.round((now - rest.time) * rate));
  const reason = `${fields.reason} (the count is an estimate)`;
  const estimated = occurrenceOf(timer, { first: rest, last: now, count }, { ...fields, reason });
  return { timer: { ...advanced, accountedUntil: now }, open: counted.with([estimated]) };
}

/** Finds the times that have come, keeps the last `keep` of those that fire, and moves the timer past them all. */
function advance(
  timer: TimerRecord,
  timing: Timing,
  now: number,
  keep: number,
): { due: DueTimes; advanced: TimerRecord; onClosedDays: OccurrenceRecord[] } {
  let { nextTimeout } = timer;
  let due: DueTimes = { latest: [], earlier: null, closed: [], until: now };
  if (!timer.definition.schedules[0].fixedDelay) {
    due = dueTimes(timing, timer.accountedUntil, now, keep);
  } else if (nextTimeout !== null && nextTimeout <= now) {
    due = { ...due, latest: [{ time: nextTimeout }] };
    nextTimeout = null;
  }
  return {
    due,
    advanced: { ...timer, nextTimeout, accountedUntil: Math.max(timer.accountedUntil, due.until) },
    onClosedDays: due.closed.map((day) =>
      occurrenceOf(timer, day, { outcome: 'skipped', reason: day.first.reason ?? null }),
    ),
  };
}

function skipIfBusy(timer: TimerRecord, open: OpenOccurrences, { time }: ScheduledTime): Recorded | undefined {
  const { overlap } = timer.definition;
  const skipped = (reason: string): OccurrenceRecord => newOccurrence(timer, time, { outcome: 'skipped', reason });
  // A backfill must not cost the timer a regular occurrence.
  const blocker = open.inPhase('waiting', 'pending', 'running').find(({ cause }) => cause !== 'backfill');
  if (overlap === 'skip' && (blocker || open.hasManualRestart)) {
    const execution = blocker?.latestExecution ? ` (execution ${blocker.latestExecution.id})` : '';
    const reason = `the last run${execution} was still busy, and overlap is "skip"`;
    const message = `skipped ${zoneOf(timer).format(time)}: ${reason}`;
    return { occurrence: skipped(reason), notice: { level: 'warn', message } };
  }
  if (overlap !== 'allow' && blocker && open.waitingCount >= MAX_BACKLOG) {
    return { occurrence: skipped(`${MAX_BACKLOG} occurrences were waiting already`) };
  }
  return undefined;
}

function admit(timer: TimerRecord, scheduled: ScheduledTime, lateBy: number | null): Recorded {
  const lateness = lateBy === null ? null : `late by ${formatDuration(lateBy, 2)}`;
  const reason = [scheduled.reason, lateness].filter(Boolean).join('; ') || null;
  return { occurrence: newOccurrence(timer, scheduled.time, { reason }) };
}

function miss(timer: TimerRecord, group: TimeGroup): Recorded {
  const { missed } = timer.definition;
  const zone = zoneOf(timer);
  const why = missed === 'all' ? `only the latest ${MAX_BACKLOG} are caught up` : `missed is "${missed}"`;
  const more = group.count > 1 ? ` and ${group.count - 1} more, up to ${zone.format(group.last)}` : '';
  return {
    occurrence: occurrenceOf(timer, group, { outcome: 'missed', reason: `no worker fired it in time, and ${why}` }),
    notice: { level: 'warn', message: `missed ${zone.format(group.first.time)}${more}` },
  };
}

function occurrenceOf(
  timer: TimerRecord,
  { first, last, count }: TimeGroup,
  fields: Pick<OccurrenceRecord, 'outcome' | 'reason'>,
): OccurrenceRecord {
  return newOccurrence(timer, first.time, { ...fields, count, lastScheduledTime: last });
}
