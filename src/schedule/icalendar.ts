import type ICAL from 'ical.js';
import { DefinitionError, messageOf } from '../model/errors.js';
import { type Holidays, parseWeekend } from './business-calendar.js';
import { endOfLastYear } from './date-list.js';
import { dayFrom, range } from './wall-time.js';

type Ical = typeof ICAL;

/** An event that recurs, expanded only as far as it has been asked about. */
interface Series {
  readonly event: ICAL.Event;
  readonly starts: ICAL.RecurExpansion;
  reached: number;
}

const MAX_EVENT_DAYS = 366;
// An occurrence may have been moved to an earlier day, so each series is expanded this far past the day in question.
const LOOK_AHEAD = 366;

/** Reads holidays from an iCalendar file. Every day that an event touches, as its dates are written, is closed. */
export async function parseICalendar(text: string, file: string): Promise<Holidays> {
  const { default: ical } = await import('ical.js');
  const guarded = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      const message = `is not a usable iCalendar file: ${messageOf(error).slice(0, 200)}. Export it again, or list the dates in a .txt file.`;
      throw new DefinitionError([{ file, code: 'INVALID_BUSINESS_CALENDAR', message }]);
    }
  };
  const holidays = guarded(() => holidaysOf(ical, calendarsIn(ical, text)));
  return { ...holidays, on: (day) => guarded(() => holidays.on(day)) };
}

function calendarsIn(ical: Ical, text: string): ICAL.Component[] {
  const parsed = ical.parse(text.trim().replaceAll(/[ \t]*(\r\n?|\n)(?![ \t])/g, '\n')) as unknown[];
  const roots = (typeof parsed[0] === 'string' ? [parsed] : parsed) as unknown[][];
  if (roots.length === 0) throw new Error('it is empty');
  return roots.map((root) => new ical.Component(root));
}

function holidaysOf(ical: Ical, calendars: ICAL.Component[]): Holidays {
  const names = new Map<number, string>();
  const close = (event: ICAL.Event, start: ICAL.Time, end: ICAL.Time): void => {
    if (String(event.component.getFirstPropertyValue('status')).toUpperCase() === 'CANCELLED') return;
    const name = (event.summary ?? '').slice(0, 200).replaceAll(/[\p{Cc}\p{Surrogate}]/gu, ' ');
    for (const day of daysBetween(start, end)) names.set(day, name.trim());
  };
  const expand = (series: Series, until: number): void => {
    while (series.reached <= until) {
      const start = series.starts.next() as ICAL.Time | undefined;
      series.reached = start ? dayOfTime(start) : Infinity;
      if (!start) return;
      const { item, startDate, endDate } = series.event.getOccurrenceDetails(start) as Occurrence;
      close(item, startDate, endDate);
    }
  };

  const endless: Series[] = [];
  for (const event of eventsIn(ical, calendars)) {
    const rules = rulesOf(event);
    // Without a rule, ical.js takes RDATE to replace DTSTART instead of adding to it.
    if (rules.length === 0) close(event, event.startDate, event.endDate);
    if (!event.isRecurring()) continue;
    const series = { event, starts: event.iterator(), reached: -Infinity };
    const bounded = rules.every((rule) => rule.isFinite());
    expand(series, dayOfTime(event.startDate) + (bounded ? 100 * 366 : LOOK_AHEAD));
    if (series.reached !== Infinity) endless.push(series);
  }
  return {
    on(day) {
      for (const series of endless) expand(series, day + LOOK_AHEAD);
      return names.get(day);
    },
    coversUntil: endless.length > 0 ? null : endOfLastYear(names.keys()),
    weekend: weekendOf(calendars),
  };
}

interface Occurrence {
  item: ICAL.Event;
  startDate: ICAL.Time;
  endDate: ICAL.Time;
}

/** The events, each with the changes to its single occurrences. */
function eventsIn(ical: Ical, calendars: ICAL.Component[]): ICAL.Event[] {
  const components = calendars.flatMap((calendar) => calendar.getAllSubcomponents('vevent'));
  const uid = (component: ICAL.Component): unknown => component.getFirstPropertyValue('uid');
  const changes = components.filter((component) => component.hasProperty('recurrence-id'));
  const series = new Set(components.filter((component) => !component.hasProperty('recurrence-id')).map(uid));
  return components
    .filter((component) => !component.hasProperty('recurrence-id') || !series.has(uid(component)))
    .map((component) => {
      if (!component.hasProperty('dtstart')) throw new Error('an event has no DTSTART');
      const exceptions = changes.filter((change) => series.has(uid(change)) && uid(change) === uid(component));
      return new ical.Event(component, { exceptions });
    });
}

function rulesOf(event: ICAL.Event): ICAL.Recur[] {
  const rules = event.component.getAllProperties('rrule').map((property) => property.getFirstValue() as ICAL.Recur);
  for (const { freq, interval, parts } of rules) {
    // ical.js searches without end for a daily or weekly rule that no day satisfies.
    const filtered = Object.keys(parts).some((part) => part !== 'BYDAY' && part !== 'BYMONTH');
    const skipsDays = freq === 'DAILY' && interval > 1 && 'BYDAY' in parts;
    const usable =
      freq === 'YEARLY' || freq === 'MONTHLY' || ((freq === 'WEEKLY' || freq === 'DAILY') && !filtered && !skipsDays);
    if ('BYWEEKNO' in parts) throw new Error(`"${event.summary}" recurs by week number, which is not supported`);
    if (!usable) throw new Error(`"${event.summary}" must recur yearly, monthly, or weekly or daily by weekday`);
  }
  return rules;
}

function weekendOf(calendars: ICAL.Component[]): number[] | undefined {
  const text = calendars[0]?.getFirstPropertyValue('x-weekend');
  if (typeof text !== 'string') return undefined;
  const weekend = parseWeekend(text);
  if (!weekend) throw new Error('X-WEEKEND must be days such as Fri,Sat, or none');
  return weekend;
}

function daysBetween(start: ICAL.Time, end: ICAL.Time): number[] {
  const endsAtMidnight = end.isDate || end.hour + end.minute + end.second === 0;
  const first = dayOfTime(start);
  const last = Math.max(first, dayOfTime(end) - (endsAtMidnight ? 1 : 0));
  if (last - first > MAX_EVENT_DAYS) throw new Error(`the event on ${start.toString()} lasts over a year`);
  return range(first, last);
}

function dayOfTime(time: ICAL.Time): number {
  const day = dayFrom(time.year, time.month, time.day);
  if (day === null || Number.isNaN(day)) throw new Error(`${time.toString()} is not a date`);
  return day;
}
