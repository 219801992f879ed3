import type { TimingDefinition } from '../model/timers/timer-definition.js';
import type { Schedule } from '../model/timers/timer-schedule.js';
import type { InputFields } from './input-fields.js';
import { parseSchedule } from './parse-schedule.js';

export const timingFields = ['schedule', 'timezone', 'start', 'end', 'businessCalendar', 'onClosedDay'];

/** The endings of a business calendar's file, which are no part of its name. */
export const calendarExtension = /\.(ics|ical|icalendar|txt|csv|tsv|dates|list|lst|json)$/i;

const MAX_SCHEDULES = 50;

/** Reads the timing fields of a timer. */
export function parseTiming(fields: InputFields, now: number, stored: readonly Schedule[] = []): TimingDefinition {
  const inputs: unknown[] = [fields.any('schedule') ?? []].flat();
  if (inputs.length > MAX_SCHEDULES) throw fields.invalid(`A timer may have at most ${MAX_SCHEDULES} schedules.`);
  const defaults = { timezone: fields.any('timezone'), start: fields.any('start'), end: fields.any('end') };
  const [first, ...others] = inputs.map((input) => parseSchedule(input, defaults, now, stored));
  if (!first) throw fields.invalid('The timer needs a schedule, such as { "cron": "30 2 * * *" }.');
  const schedules: TimingDefinition['schedules'] = [first, ...others];
  if (others.length > 0 && !schedules.every(followsClock)) {
    throw fields.invalid('A fixedDelay, held, afterJobs or onFile schedule must be the only schedule of its timer.');
  }

  const countsBusinessDays = schedules.some((schedule) => schedule.businessDay !== undefined);
  const named = fields.text('businessCalendar', 200)?.replace(calendarExtension, '');
  const businessCalendar = named || (countsBusinessDays ? 'weekdays' : null);
  const onClosedDay = fields.oneOf('onClosedDay', ['skip', 'before', 'after']);
  if (!businessCalendar) {
    if (onClosedDay) throw fields.invalid('onClosedDay needs a businessCalendar, such as the built-in "weekdays".');
    return { schedules, businessCalendar: null, onClosedDay: null };
  }
  if (first.held || first.fixedDelay || (!followsClock(first) && onClosedDay && onClosedDay !== 'skip')) {
    throw fields.invalid(
      'A business calendar does not go with held or fixedDelay, and can only skip with afterJobs or onFile.',
    );
  }
  return { schedules, businessCalendar, onClosedDay: onClosedDay ?? 'skip' };
}

/** Whether all its times are known in advance. */
export function followsClock(schedule: Schedule): boolean {
  return !schedule.fixedDelay && !schedule.held && !schedule.afterJobs && !schedule.onFile;
}
