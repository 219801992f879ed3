import type { TimingDefinition } from '../model/timers/timer-definition.js';
import type { ClosedDayRule } from '../model/timers/timer-schedule.js';
import type { BusinessCalendar } from './business-calendars/business-calendar.js';
import { type Sequence, sequenceOf } from './sequence.js';
import { DAY, range } from './wall-time.js';
import { Zone } from './zone.js';

/** One time of a timer, with what its business calendar did to it. */
export interface ScheduledTime {
  readonly time: number;
  /** It falls on a closed day, and does not fire. */
  readonly skipped?: true;
  readonly movedFrom?: number;
  readonly reason?: string;
}

// Enough for a rule that meets a business day only once in many years.
const CLOSURES_TO_SEARCH = 3000;

/** All the schedules of a timer and its business calendar, as one series of times. */
export class Timing {
  readonly zone: Zone;
  readonly #sequences: Sequence[];
  readonly #rule: ClosedDayRule;

  constructor(
    readonly definition: TimingDefinition,
    readonly calendar: BusinessCalendar | null,
  ) {
    this.zone = Zone.named(definition.schedules[0].timezone);
    this.#sequences = definition.schedules.map((schedule) => sequenceOf(schedule, calendar));
    this.#rule = definition.onClosedDay ?? 'skip';
  }

  /** The first scheduled time after an instant, whether it fires or is skipped. */
  next(after: number): ScheduledTime | null {
    const { calendar } = this;
    if (calendar && this.#rule !== 'skip') return this.#nextMoved(calendar, after, this.#rule === 'after' ? 1 : -1);
    const time = this.#nextScheduled(after);
    if (time === null) return null;
    if (!calendar || calendar.isOpen(this.zone.day(time))) return { time };
    return { time, skipped: true, reason: calendar.whyClosed(this.zone.day(time)) };
  }

  /** The first scheduled time after an instant that fires. */
  nextFiring(after: number): ScheduledTime | null {
    let scheduled = this.next(after);
    for (let tries = 0; scheduled?.skipped && tries < CLOSURES_TO_SEARCH; tries++) {
      scheduled = this.next(this.endOfDay(scheduled.time));
    }
    return scheduled?.skipped ? null : scheduled;
  }

  /** The last moment of the day that holds an instant. */
  endOfDay(instant: number): number {
    return Math.max(instant, this.zone.instant((this.zone.day(instant) + 1) * DAY) - 1);
  }

  #nextScheduled(after: number): number | null {
    let first: number | null = null;
    for (const sequence of this.#sequences) {
      const time = sequence(after);
      if (time !== null && (first === null || time < first)) first = time;
    }
    return first;
  }

  /** Each business day fires its own times, and those of the closed days that move to it. */
  #nextMoved(calendar: BusinessCalendar, after: number, direction: 1 | -1): ScheduledTime | null {
    let day = calendar.nearestOpen(this.zone.day(after), 1);
    for (let tries = 0; tries < CLOSURES_TO_SEARCH; tries++) {
      const neighbour = calendar.nearestOpen(day - direction, direction === 1 ? -1 : 1);
      const closedDays = direction === 1 ? range(neighbour + 1, day - 1) : range(day + 1, neighbour - 1);
      const [scheduled] = [...closedDays, day]
        .flatMap((source) => this.#firstFrom(calendar, source, day, after) ?? [])
        .sort((a, b) => a.time - b.time || Number('movedFrom' in a) - Number('movedFrom' in b));
      if (scheduled) return scheduled;
      const later = this.#nextScheduled(this.zone.instant((Math.max(day, ...closedDays) + 1) * DAY) - 1);
      if (later === null) return null;
      day = calendar.nearestOpen(this.zone.day(later), direction);
    }
    return null;
  }

  /** The first time of the day `source` that, moved to the day `target`, comes after `after`. */
  #firstFrom(calendar: BusinessCalendar, source: number, target: number, after: number): ScheduledTime | null {
    const { zone } = this;
    const shift = (target - source) * DAY;
    const dayStart = zone.instant(source * DAY) - 1;
    let from = Math.max(dayStart, shift === 0 ? after : zone.instant(zone.wallTime(after) - shift));
    for (let time = this.#nextScheduled(from); time !== null; time = this.#nextScheduled(from)) {
      if (zone.day(time) !== source) break;
      if (shift === 0) return { time };
      const moved = zone.instant(zone.wallTime(time) + shift);
      if (moved > after) return { time: moved, movedFrom: time, reason: `moved: ${calendar.whyClosed(source)}` };
      from = time;
    }
    return null;
  }
}
