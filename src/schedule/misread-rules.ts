import type ICAL from 'ical.js';
import { valuesOf } from './business-calendars/ical-series.js';
import type { RuleParts } from './business-calendars/recurrence-rule.js';

/** Whether an event recurs in one of the ways that version 0.1.0, which had ical.js expand it, got wrong at times. */
export function wasMisread(event: ICAL.Component): boolean {
  const start = String(valuesOf(event, 'dtstart')[0]?.value);
  const isMisread = ({
    freq,
    bymonth,
    bymonthday,
    byday,
    byyearday,
    bysetpos,
    interval,
    count,
  }: RuleParts): boolean => {
    if (freq !== 'YEARLY' && freq !== 'MONTHLY') return false;
    if (bysetpos !== undefined || byyearday !== undefined) return true;
    if (freq === 'MONTHLY' && bymonth !== undefined && Number(interval) > 1) return true;
    if (count !== undefined && (bymonth ?? bymonthday ?? byday) !== undefined) return true;
    if (bymonthday !== undefined && [bymonthday].flat().some((date) => Number(date) < 0 || Number(date) > 28))
      return true;
    if (byday !== undefined || bymonthday !== undefined) return freq === 'YEARLY' && bymonth === undefined;
    return freq === 'YEARLY' && bymonth === undefined
      ? start.slice(5, 10) === '02-29'
      : Number(start.slice(8, 10)) > 28;
  };
  return event.hasProperty('exrule') || valuesOf(event, 'rrule').some(({ value }) => isMisread(value as RuleParts));
}
