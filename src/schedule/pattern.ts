import { END_OF_TIME } from './parse-instant.js';
import { DAY, dayOf, firstDayOf, HOUR, MINUTE, monthOf } from './wall-time.js';
import type { Zone } from './zone.js';

/** A rule for days, and how it reads after "on". */
export interface DayRule {
  /** `date` counts from 1 in the month that begins on the day `first` and has `length` days. */
  matches(date: number, first: number, length: number): boolean;
  readonly phrase: string;
}

/** The wall times that a calendar or cron expression matches. Lists are sorted. */
export interface Pattern {
  readonly seconds: readonly number[];
  readonly minutes: readonly number[];
  readonly hours: readonly number[];
  /** A day matches when any rule does, or when there are none. */
  readonly days: readonly DayRule[];
  /** When present, a day must match one of these as well. */
  readonly dates?: readonly DayRule[];
  readonly months: readonly number[];
  readonly years: readonly number[] | null;
}

// Every kind of month comes round again within 40 years, the rarest being a leap February across a century.
const YEARS_TO_SEARCH = 41;

/** The first instant after `after` at which the zone's clocks match, under the rules for gaps and folds. */
export function nextMatch(pattern: Pattern, zone: Zone, after: number): number | null {
  let from = Math.floor(after / 1000) * 1000 + 1000;
  while (from <= END_OF_TIME) {
    const match = matchWithOffsetsNear(pattern, zone, from);
    if (match === Infinity) return null;
    // The offsets are only known to hold until the end of this day: a later match is worked out again from nearby.
    const horizon = (dayOf(from) + 1) * DAY;
    if (match < horizon) return match;
    from = Math.max(horizon, (dayOf(match) - 1) * DAY);
  }
  return null;
}

function matchWithOffsetsNear(pattern: Pattern, zone: Zone, from: number): number {
  const { at, before, after } = zone.changeNear(from);
  const gap = Math.max(0, after - before);
  const repeated = pattern.hours.length === 24 ? 0 : Math.max(0, before - after);
  // Reading the times in a gap with the old offset is what shifts them by the gap.
  const early = from < at + gap ? firstWallTime(pattern, from + before) - before : Infinity;
  const late = firstWallTime(pattern, Math.max(from, at + repeated) + after) - after;
  return early < at + gap ? Math.min(early, late) : late;
}

function firstWallTime(pattern: Pattern, from: number): number {
  const today = dayOf(from);
  const day = firstDay(pattern, today);
  const time = firstTime(pattern, day === today ? from - today * DAY : 0);
  return time === null ? firstDay(pattern, today + 1) * DAY + (firstTime(pattern, 0) ?? 0) : day * DAY + time;
}

function firstDay({ days, dates = [], months, years }: Pattern, from: number): number {
  if (days.length === 0 && months.length === 12 && !years) return from;
  const start = monthOf(from);
  const lastYear = years?.at(-1) ?? start.year + YEARS_TO_SEARCH;
  for (let year = start.year; year <= lastYear; year++) {
    if (years) year = years.find((allowed) => allowed >= year) ?? lastYear;
    for (const month of months) {
      if (year === start.year && month < start.month) continue;
      const first = firstDayOf(year, month);
      const length = firstDayOf(year, month + 1) - first;
      for (let date = Math.max(1, from - first + 1); date <= length; date++) {
        if (allows(days, date, first, length) && allows(dates, date, first, length)) return first + date - 1;
      }
    }
  }
  return Infinity;
}

function allows(rules: readonly DayRule[], date: number, first: number, length: number): boolean {
  return rules.length === 0 || rules.some((rule) => rule.matches(date, first, length));
}

function firstTime({ hours, minutes, seconds }: Pattern, from: number): number | null {
  for (const hour of hours) {
    if ((hour + 1) * HOUR <= from) continue;
    for (const minute of minutes) {
      const start = hour * HOUR + minute * MINUTE;
      if (start + MINUTE <= from) continue;
      const second = seconds.find((candidate) => start + candidate * 1000 >= from);
      if (second !== undefined) return start + second * 1000;
    }
  }
  return null;
}
