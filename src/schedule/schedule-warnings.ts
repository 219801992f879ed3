import type { TimingDefinition } from '../model/timers/timer-definition.js';
import type { CalendarExpression } from '../model/timers/timer-schedule.js';
import { cronWarnings } from './cron/cron-dialects.js';

/** The ways in which valid schedules may not mean what their author meant. */
export function scheduleWarnings({ schedules }: Pick<TimingDefinition, 'schedules'>): string[] {
  return schedules.flatMap(({ calendar, cron }) => {
    if (calendar) return calendarWarnings(calendar);
    return cron === undefined ? [] : cronWarnings(cron);
  });
}

function calendarWarnings({ hour, minute, second }: CalendarExpression): string[] {
  if (hour !== undefined || !/[*/]/.test(`${minute}${second}`)) return [];
  return ['hour is 0 unless it is given, so this fires only between 00:00 and 00:59. Add hour=* for the whole day.'];
}
