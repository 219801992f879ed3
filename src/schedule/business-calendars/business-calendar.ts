import { InvalidInputError } from '../../model/errors/errors.js';
import { formatDay, range, weekdayNames, weekdayOf } from '../wall-time.js';

/** The holidays of a calendar file. */
export interface Holidays {
  /** The holiday's name, which may be empty, or `undefined` on an ordinary day. */
  on(day: number): string | undefined;
  /** The last day that the file speaks for. Null when it has no holidays, or they recur without end. */
  readonly coversUntil: number | null;
  /** The names of the holidays whose rules version 0.1.0 may have put on other days. */
  readonly corrected?: readonly string[];
  /** 0 is Sunday. Absent when the file does not say. */
  readonly weekend?: readonly number[];
}

const LONGEST_CLOSURE = 732;

/** Weekend days and holidays. */
export class BusinessCalendar {
  readonly weekend: readonly number[];

  constructor(
    readonly name: string,
    readonly holidays: Holidays = { on: () => undefined, coversUntil: null },
  ) {
    this.weekend = holidays.weekend ?? [6, 0];
  }

  isOpen(day: number): boolean {
    return !this.weekend.includes(weekdayOf(day)) && this.holidays.on(day) === undefined;
  }

  /** As in `2027-12-27 is closed (Christmas Day)`. */
  whyClosed(day: number): string {
    const holiday = this.holidays.on(day);
    return `${formatDay(day)} is closed (${holiday === undefined ? weekdayNames[weekdayOf(day)] : holiday || 'holiday'})`;
  }

  /** `day` when it is open, or else the nearest open day in that direction. */
  nearestOpen(day: number, direction: 1 | -1): number {
    for (let distance = 0; distance <= LONGEST_CLOSURE; distance++) {
      if (this.isOpen(day + distance * direction)) return day + distance * direction;
    }
    throw new InvalidInputError(
      'INVALID_BUSINESS_CALENDAR',
      `The business calendar "${this.name}" has no open day within two years of ${formatDay(day)}. Check its holidays.`,
    );
  }

  /** A negative `nth` counts from the end of the month. */
  nthBusinessDay(first: number, length: number, nth: number): number | undefined {
    return range(first, first + length - 1)
      .filter((day) => this.isOpen(day))
      .at(nth > 0 ? nth - 1 : nth);
  }

  /** A warning when the calendar does not reach as far as `day`. */
  warningFor(day: number): string | null {
    const { coversUntil } = this.holidays;
    if (coversUntil === null || day <= coversUntil) return null;
    return (
      `The business calendar "${this.name}" has run out of dates: it knows no holidays after ${formatDay(coversUntil)}, ` +
      'so only weekends are closed from then on. Add the coming holidays to it.'
    );
  }
}

/** The days in text such as `Fri, Sat` or `none`. Null when it names something else, or the whole week. */
export function parseWeekend(text: string): number[] | null {
  const words = text.toLowerCase().match(/[^\s,;"\\]+/g) ?? [];
  if (words.join() === 'none') return [];
  const days = words.map((word) => weekdayNames.findIndex((name) => word[1] && name.toLowerCase().startsWith(word)));
  return days.length === 0 || days.includes(-1) || new Set(days).size === 7 ? null : [...new Set(days)];
}
