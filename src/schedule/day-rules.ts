import { ordinal, runsOf } from './english.js';
import type { DayRule } from './pattern.js';
import { weekdayNames, weekdayOf } from './wall-time.js';

/** One day of a month. Its date may lie past the month's end, as for the 31st or a fifth Friday. */
export interface MonthDay {
  dateIn(first: number, length: number): number;
  readonly phrase: string;
  readonly followsWeekday: boolean;
}

export function fixedDate(date: number): MonthDay {
  return { dateIn: () => date, phrase: `the ${ordinal(date)}`, followsWeekday: false };
}

export function beforeLastDate(days: number): MonthDay {
  const phrase = days === 0 ? 'the last day' : `the ${ordinal(days + 1)} to last day`;
  return { dateIn: (_first, length) => length - days, phrase, followsWeekday: false };
}

export function nthWeekday(nth: number | 'last', weekday: number): MonthDay {
  return {
    dateIn(first, length) {
      const earliest = 1 + ((weekday - weekdayOf(first) + 7) % 7);
      return earliest + 7 * (nth === 'last' ? Math.floor((length - earliest) / 7) : nth - 1);
    },
    phrase: `the ${nth === 'last' ? nth : ordinal(nth)} ${weekdayNames[weekday]}`,
    followsWeekday: true,
  };
}

/** The Monday to Friday that is nearest to a day, within its month. */
export function nearestWeekday(day: MonthDay): MonthDay {
  return {
    dateIn(first, length) {
      const date = day.dateIn(first, length);
      if (date < 1 || date > length) return date;
      const weekday = weekdayOf(first + date - 1);
      if (weekday === 6) return date === 1 ? date + 2 : date - 1;
      if (weekday === 0) return date === length ? date - 2 : date + 1;
      return date;
    },
    phrase: `the weekday nearest ${day.phrase}`,
    followsWeekday: true,
  };
}

export function onMonthDay(day: MonthDay): DayRule {
  return { matches: (date, first, length) => date === day.dateIn(first, length), phrase: day.phrase };
}

export function betweenMonthDays(from: MonthDay, to: MonthDay): DayRule {
  return {
    matches(date, first, length) {
      const start = from.dateIn(first, length);
      const end = to.dateIn(first, length);
      // `30-Last` does not wrap, and February must not make it do so.
      const wraps =
        from.followsWeekday || to.followsWeekday
          ? start > end && end !== length
          : from.dateIn(first, 31) > to.dateIn(first, 31);
      return wraps ? date >= start || date <= end : date >= start && date <= end;
    },
    phrase: `${from.phrase} to ${to.phrase}`,
  };
}

/** 0 is Sunday. */
export function onWeekdays(weekdays: readonly number[]): DayRule {
  const mondayFirst = [...new Set(weekdays.map((weekday) => weekday || 7))].sort();
  return {
    matches: (date, first) => weekdays.includes(weekdayOf(first + date - 1)),
    phrase: runsOf(mondayFirst, (weekday) => weekdayNames[weekday % 7] ?? ''),
  };
}
