import type ICAL from 'ical.js';
import { DefinitionError, messageOf } from '../../model/errors/errors.js';
import { type Holidays, parseWeekend } from './business-calendar.js';
import { endOfLastYear } from './date-list.js';
import { isCancelled, lastDayOf, nameOf, Series, valuesOf } from './ical-series.js';
import { FileZones, type Ical } from './ical-time.js';
import { wasMisread } from '../misread-rules.js';
import { DAY, dayOf, firstDayOf, monthOf, range } from '../wall-time.js';

/** An event, and the events that change single occurrences of it. */
interface EventGroup {
  readonly event: ICAL.Component;
  readonly changes: ICAL.Component[];
}

/** Reads holidays from an iCalendar file. Every day that an event touches, in the zone of its start, is closed. */
export async function parseICalendar(text: string, file: string): Promise<Holidays> {
  const [{ default: ical }, { RRuleTemporal }] = await Promise.all([import('ical.js'), import('rrule-temporal')]);
  const guarded = <T>(work: () => T, event?: ICAL.Component): T => {
    try {
      return work();
    } catch (error) {
      if (error instanceof DefinitionError) throw error;
      const subject = event ? `the event "${nameOf(event)}" cannot be used` : 'is not a usable iCalendar file';
      const cause = messageOf(error).slice(0, 200).replace(/\.$/, '');
      const message = `${subject}: ${cause}. Export it again, or list the dates in a .txt file.`;
      const line = event && linesOfEvents(text)[events.indexOf(event)];
      throw new DefinitionError([{ file, line, code: 'INVALID_BUSINESS_CALENDAR', message }]);
    }
  };
  const calendars = guarded(() => calendarsIn(ical, text));
  const events = calendars.flatMap((calendar) => calendar.getAllSubcomponents('vevent'));
  guarded(() => requireAllEvents(text, calendars, events.length));
  const tools = { ical, Rule: RRuleTemporal, zones: new FileZones(ical, calendars) };
  const series = guarded(() => groupsOf(events)).map(({ event, changes }) =>
    guarded(() => new Series(event, changes, tools), event),
  );
  const lastDays = guarded(() => series.map((one) => one.lastDay));

  const years = new Map<number, Map<number, string>>();
  return {
    on(day) {
      const { year } = monthOf(day);
      const names = years.get(year) ?? guarded(() => holidaysIn(year, series));
      years.set(year, names);
      return names.get(day);
    },
    coversUntil: lastDays.includes(Infinity) ? null : endOfLastYear(lastDays),
    corrected: events.filter(wasMisread).map(nameOf),
    weekend: guarded(() => weekendOf(calendars)),
  };
}

function calendarsIn(ical: Ical, text: string): ICAL.Component[] {
  const parsed = ical.parse(text.trim().replaceAll(/(?:(?<![ \t])[ \t]+)?(\r\n?|\n)(?![ \t])/g, '\n')) as unknown[];
  const roots = (typeof parsed[0] === 'string' ? [parsed] : parsed) as unknown[][];
  if (roots.length === 0) throw new Error('it is empty');
  const calendars = roots.map((root) => new ical.Component(root));
  if (calendars.some(({ name }) => name !== 'vcalendar')) throw new Error('it has lines outside BEGIN:VCALENDAR');
  return calendars;
}

/** ical.js takes any END for that of the open component, so one damaged line would lose an event in silence. */
function requireAllEvents(text: string, calendars: readonly ICAL.Component[], found: number): void {
  const ends = text.match(/^END:VEVENT[ \t]*$/gim)?.length ?? 0;
  const hasLooseEvent = calendars.some((calendar) => calendar.hasProperty('dtstart'));
  if (!hasLooseEvent && found >= Math.max(ends, linesOfEvents(text).length)) return;
  throw new Error('each event must stand between BEGIN:VEVENT and END:VEVENT, directly within the calendar');
}

function linesOfEvents(text: string): number[] {
  return text.split(/\r\n|\r|\n/).flatMap((line, index) => (/^BEGIN:VEVENT\s*$/i.test(line) ? [index + 1] : []));
}

function holidaysIn(year: number, series: readonly Series[]): Map<number, string> {
  const first = firstDayOf(year, 1);
  const last = firstDayOf(year + 1, 1) - 1;
  const names = new Map<number, string>();
  for (const occurrence of series.flatMap((one) => one.near(first * DAY, (last + 1) * DAY))) {
    const days = range(Math.max(first, dayOf(occurrence.start)), Math.min(last, lastDayOf(occurrence)));
    for (const day of days) names.set(day, occurrence.name);
  }
  return names;
}

/** The events that stand. A change whose event is not in the file counts as an event. */
function groupsOf(events: readonly ICAL.Component[]): EventGroup[] {
  const groups: EventGroup[] = [];
  const byUid = new Map<unknown, EventGroup[]>();
  const isChange = (event: ICAL.Component): boolean => event.hasProperty('recurrence-id');
  const current = latestRevisions(events);
  for (const event of current.filter((one) => !isChange(one))) {
    const group = { event, changes: [] };
    const uid = event.getFirstPropertyValue('uid');
    groups.push(group);
    if (!byUid.has(uid)) byUid.set(uid, []);
    if (uid) byUid.get(uid)?.push(group);
  }
  for (const change of current.filter(isChange)) {
    const owners = byUid.get(change.getFirstPropertyValue('uid')) ?? [];
    for (const { changes } of owners) changes.push(change);
    if (owners.length === 0) groups.push({ event: change, changes: [] });
  }
  return groups.filter(({ event }) => !isCancelled(event));
}

/** Of the events with one UID and RECURRENCE-ID, those with the highest SEQUENCE. */
function latestRevisions(events: readonly ICAL.Component[]): ICAL.Component[] {
  const revisions = events.map((event) => ({
    event,
    key: JSON.stringify([event.getFirstPropertyValue('uid'), valuesOf(event, 'recurrence-id')]),
    sequence: (event.hasProperty('uid') && Number(event.getFirstPropertyValue('sequence'))) || 0,
  }));
  const highest = new Map<string, number>();
  for (const { key, sequence } of revisions) highest.set(key, Math.max(sequence, highest.get(key) ?? sequence));
  return revisions.filter(({ key, sequence }) => sequence === highest.get(key)).map(({ event }) => event);
}

function weekendOf(calendars: ICAL.Component[]): number[] | undefined {
  const text = calendars[0]?.getFirstPropertyValue('x-weekend');
  if (typeof text !== 'string') return undefined;
  const weekend = parseWeekend(text);
  if (!weekend) throw new Error('X-WEEKEND must be days such as Fri,Sat, or none');
  return weekend;
}
