import { formatDuration } from '../../model/values/duration.js';
import type { OccurrenceRecord } from '../../repository/timers/firings.js';
import type { Slot } from '../../schedule/timing.js';
import { type DueSlots, dueSlots, type SlotGroup } from './due-slots.js';
import type { Turn } from './turn.js';

/** The most occurrences that `missed: all` catches up on, and that may wait behind a run. */
export const MAX_BACKLOG = 1000;
/** A time that passed before this worker was up is missed after a second, and any other after a minute. */
const TOLERANCE = { afterDowntime: 1000, whileUp: 60_000 };

/** Puts every scheduled time that has come into the ledger: as missed, as skipped, or waiting to be started. */
export function takeDue(turn: Turn, upSince: number): void {
  const { timer, now } = turn;
  const { missed } = timer.definition;
  const due = timer.paused || timer.ended ? null : slotsDue(turn, missed === 'all' ? MAX_BACKLOG : 1);
  if (!due) return;

  const why = missed === 'all' ? `only the latest ${MAX_BACKLOG} are caught up` : `missed is "${missed}"`;
  if (due.earlier) miss(turn, due.earlier, why);
  for (const slot of due.latest) {
    const isLate = now - slot.time > (slot.time < upSince ? TOLERANCE.afterDowntime : TOLERANCE.whileUp);
    const isCatchingUp = due.latest.length > 1 || (isLate && (missed === 'all' || turn.waitingCount === 0));
    if (isLate && missed === 'skip') miss(turn, { first: slot, last: slot.time, count: 1 }, why);
    else admit(turn, slot, isLate ? `late by ${formatDuration(now - slot.time, 2)}` : null, isCatchingUp);
  }
}

/** Puts every scheduled time that has come into the ledger, as not run for this reason. */
export function dropDue(turn: Turn, outcome: 'missed' | 'skipped', reason: string): void {
  const { timer, now } = turn;
  const due = slotsDue(turn, 0);
  const [only] = due?.latest ?? [];
  const group = due?.earlier ?? (only && { first: only, last: only.time, count: 1 });
  if (group) addGroup(turn, group, outcome, reason);
  const rest = due && turn.timing?.next(timer.accountedUntil);
  if (!rest || rest.time > now) return;
  // Counting a year of seconds would outlast the transaction, and the timer could then never be resumed or cancelled.
  const rate = group ? group.count / (group.last - group.first.time + 1) : 0;
  const count = Math.max(1, Math.round((now - rest.time) * rate));
  addGroup(turn, { first: rest, last: now, count }, outcome, `${reason} (the count is an estimate)`);
  timer.accountedUntil = now;
}

function slotsDue(turn: Turn, keep: number): DueSlots | null {
  const { timer, timing, now } = turn;
  if (!timing || timer.spent) return null;
  let due: DueSlots = { latest: [], earlier: null, closed: [], until: now };
  if (!timer.definition.schedules[0].fixedDelay) {
    due = dueSlots(timing, timer.accountedUntil, now, keep);
  } else if (timer.nextTimeout !== null && timer.nextTimeout <= now) {
    due.latest.push({ time: timer.nextTimeout });
    timer.nextTimeout = null;
  }
  timer.accountedUntil = Math.max(timer.accountedUntil, due.until);
  for (const group of due.closed) addGroup(turn, group, 'skipped', group.first.reason ?? null);
  return due;
}

function admit(turn: Turn, slot: Slot, lateness: string | null, isCatchingUp: boolean): void {
  const { overlap } = turn.timer.definition;
  // A backfill must not cost the timer a regular run.
  const blocker = turn.inState('waiting', 'pending', 'running').find(({ cause }) => cause !== 'backfill');
  let fields: Partial<OccurrenceRecord> = { reason: [slot.reason, lateness].filter(Boolean).join('; ') || null };
  if (overlap === 'skip' && !isCatchingUp && (blocker || turn.work.hasRestartedRun)) {
    const execution = blocker?.latest ? ` (execution ${blocker.latest.id})` : '';
    fields = { outcome: 'skipped', reason: `the last run${execution} was still busy, and overlap is "skip"` };
    turn.notice('warn', `skipped ${turn.zone.format(slot.time)}: ${fields.reason}`);
  } else if (overlap !== 'allow' && turn.waitingCount >= MAX_BACKLOG && blocker && !isCatchingUp) {
    fields = { outcome: 'skipped', reason: `${MAX_BACKLOG} occurrences were waiting already` };
  }
  turn.expected.push(turn.add(slot.time, fields));
}

function miss(turn: Turn, group: SlotGroup, why: string): void {
  const { zone } = turn;
  turn.expected.push(addGroup(turn, group, 'missed', `no worker fired it in time, and ${why}`));
  const more = group.count > 1 ? ` and ${group.count - 1} more, up to ${zone.format(group.last)}` : '';
  turn.notice('warn', `missed ${zone.format(group.first.time)}${more}`);
}

function addGroup(
  turn: Turn,
  group: SlotGroup,
  outcome: 'missed' | 'skipped',
  reason: string | null,
): OccurrenceRecord {
  return turn.add(group.first.time, { outcome, reason, count: group.count, lastScheduledTime: group.last });
}
