import type { Slot, Timing } from '../../schedule/timing.js';

/** Consecutive slots that are recorded as one occurrence. */
export interface SlotGroup {
  readonly first: Slot;
  last: number;
  count: number;
}

/** The slots of a period, sorted by what may become of them. */
export interface DueSlots {
  /** The latest ones that fire, oldest first. */
  latest: Slot[];
  /** Those before them. */
  earlier: SlotGroup | null;
  /** Those on closed days, a group for each day. */
  closed: SlotGroup[];
  /** The end of the period, unless it held too many slots for one firing. */
  until: number;
}

// About a tenth of a second of work, after which other timers come first.
const SLOTS_PER_FIRING = 200_000;

/** Walks the slots after `after` and up to `now`, and keeps the last `keep` of those that fire. */
export function dueSlots(timing: Timing, after: number, now: number, keep: number): DueSlots {
  const due: DueSlots = { latest: [], earlier: null, closed: [], until: now };
  let walked = 0;
  for (let slot = timing.next(after); slot && slot.time <= now; slot = timing.next(slot.time)) {
    if (slot.skipped) addClosed(due, slot);
    else due.latest.push(slot);
    if (due.latest.length > 2 * keep) keepLatest(due, keep);
    walked++;
    if (walked < SLOTS_PER_FIRING) continue;
    // Which slots are the latest is not known yet, so those in hand are left for the next firing.
    keepLatest(due, keep);
    const until = due.earlier?.last ?? slot.time;
    if (!due.earlier) return { ...due, until };
    return { ...due, latest: [], closed: due.closed.filter(({ last }) => last <= until), until };
  }
  keepLatest(due, keep);
  return due;
}

export function groupOf(slot: Slot): SlotGroup {
  return { first: slot, last: slot.time, count: 1 };
}

function keepLatest(due: DueSlots, keep: number): void {
  for (const slot of due.latest.splice(0, Math.max(0, due.latest.length - keep))) {
    due.earlier = extended(due.earlier, slot);
  }
}

function addClosed({ closed }: DueSlots, slot: Slot): void {
  const group = closed.at(-1);
  if (group && group.first.reason === slot.reason) extended(group, slot);
  else closed.push(groupOf(slot));
}

function extended(group: SlotGroup | null, slot: Slot): SlotGroup {
  if (!group) return groupOf(slot);
  group.last = slot.time;
  group.count++;
  return group;
}
