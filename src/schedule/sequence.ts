import { parseDuration } from '../model/values/duration.js';
import type { Schedule } from '../model/timers/timer-schedule.js';
import type { BusinessCalendar } from './business-calendars/business-calendar.js';
import { calendarPattern } from './calendar-pattern.js';
import { cronPattern } from './cron/cron-pattern.js';
import { END_OF_TIME } from './parse-instant.js';
import { nextMatch, type Pattern } from './pattern.js';
import { DAY, monthOf } from './wall-time.js';
import { Zone } from './zone.js';

/** Gives the first of a schedule's times after an instant, or null when there is none. */
export type Sequence = (after: number) => number | null;

const MONTHS_TO_SEARCH = 500;

/** The pattern of a calendar or cron schedule. */
export function patternOf({ calendar, cron }: Schedule): Pattern | null {
  if (calendar) return calendarPattern(calendar);
  return cron === undefined ? null : cronPattern(cron);
}

/** The times of one schedule, between its start and its end. A fixed delay has only its first. */
export function sequenceOf(schedule: Schedule, calendar: BusinessCalendar | null): Sequence {
  const start = schedule.start ? Date.parse(schedule.start) : -Infinity;
  const end = schedule.end ? Date.parse(schedule.end) : END_OF_TIME;
  const next = unbounded(schedule, calendar);
  return (after) => {
    const time = next(Math.max(after, start - 1));
    return time !== null && time <= end ? time : null;
  };
}

function unbounded(schedule: Schedule, calendar: BusinessCalendar | null): Sequence {
  const pattern = patternOf(schedule);
  if (pattern) {
    const zone = Zone.named(schedule.timezone);
    const matches: Sequence = (after) => nextMatch(pattern, zone, after);
    return schedule.businessDay && calendar ? onBusinessDay(matches, zone, calendar, schedule.businessDay) : matches;
  }
  if (schedule.at === undefined) return () => null;
  const first = Date.parse(schedule.at);
  if (schedule.every === undefined) return (after) => (after < first ? first : null);
  // Every time is a multiple of the interval from the first, so lateness never adds up to drift.
  const interval = parseDuration(schedule.every);
  return (after) => (after < first ? first : first + (Math.floor((after - first) / interval) + 1) * interval);
}

function onBusinessDay(matches: Sequence, zone: Zone, calendar: BusinessCalendar, nth: number): Sequence {
  return (after) => {
    let time = matches(after);
    for (let tries = 0; time !== null && tries < 2 * MONTHS_TO_SEARCH; tries++) {
      const day = zone.day(time);
      const { first, length } = monthOf(day);
      const wanted = calendar.nthBusinessDay(first, length, nth);
      if (wanted === day) return time;
      time = matches(zone.instant((wanted !== undefined && wanted > day ? wanted : first + length) * DAY) - 1);
    }
    return null;
  };
}
