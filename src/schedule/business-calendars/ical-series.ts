import type ICAL from 'ical.js';
import type { RRuleTemporal } from 'rrule-temporal';
import { type FileZones, type Ical, type WrittenTime, writtenTime } from './ical-time.js';
import { RecurrenceRule, type RuleParts } from './recurrence-rule.js';
import { DAY, dayOf, formatDay, HOUR, MINUTE } from '../wall-time.js';

/** The libraries, which are loaded on first use, and the zones of the file. */
export interface SeriesTools {
  readonly ical: Ical;
  readonly Rule: typeof RRuleTemporal;
  readonly zones: FileZones;
}

/** One occurrence of an event. Its times are wall times. */
export interface Occurrence {
  readonly start: number;
  readonly length: number;
  readonly name: string;
  readonly isCancelled: boolean;
}

/** What a RECURRENCE-ID with RANGE=THISANDFUTURE does to the occurrences after it. */
interface OnwardChange {
  readonly from: number;
  readonly to: Occurrence;
}

const listProperties = ['exdate', 'rdate'];
/** What ical.js makes of a date that is left empty, as some programs write an empty list. */
const emptyTime = /^--(T::)?$/;
const LONGEST_EVENT = 367 * DAY;

/** An event with its rules, its added and excluded dates, and the changes to its occurrences. */
export class Series {
  readonly #start: WrittenTime;
  readonly #first: Occurrence;
  readonly #rules: RecurrenceRule[];
  readonly #excludingRules: RecurrenceRule[];
  readonly #listed: Occurrence[];
  readonly #changed: Occurrence[] = [];
  readonly #onward: OnwardChange[] = [];
  readonly #excludedTimes = new Set<number>();
  readonly #excludedDays = new Set<number>();

  constructor(
    private readonly event: ICAL.Component,
    changes: readonly ICAL.Component[],
    private readonly tools: SeriesTools,
  ) {
    this.#start = startOf(event);
    this.#first = this.#occurrenceOf(event);
    this.#rules = this.#rulesOf('rrule');
    this.#excludingRules = this.#rulesOf('exrule');
    this.#listed = [this.#first, ...valuesOf(event, 'rdate').map(({ value, tzid }) => this.#added(value, tzid))];
    for (const time of timesOf(event, 'exdate')) this.#exclude(time);
    for (const change of changes) this.#apply(change);
    this.#onward.sort((a, b) => a.from - b.from);
  }

  /** The occurrences that touch the time from `from` to `to`, with perhaps some near it. */
  near(from: number, to: number): Occurrence[] {
    const margin = Math.max(
      this.#first.length,
      ...this.#onward.map((change) => Math.abs(change.to.start - change.from) + change.to.length),
    );
    const earliest = from - margin;
    const latest = to + margin;
    const starts = this.#rules.flatMap((rule) => rule.between(earliest, latest));
    const ruledOut = new Set(this.#excludingRules.flatMap((rule) => rule.between(earliest - LONGEST_EVENT, latest)));
    const regular = [...starts.map((start) => ({ ...this.#first, start })), ...this.#listed]
      .filter(({ start }) => !this.#isExcluded(start) && !ruledOut.has(start))
      .map((occurrence) => this.#withOnwardChange(occurrence));
    return [...regular, ...this.#changed].filter(({ isCancelled }) => !isCancelled);
  }

  /** The last day that it closes: Infinity when it recurs without end, and -Infinity when it closes none. */
  get lastDay(): number {
    const ends = this.#rules.map((rule) => rule.last);
    if (ends.includes(Infinity) && !this.#onward.at(-1)?.to.isCancelled) return Infinity;
    const last = Math.max(this.#first.start, ...ends.filter(Number.isFinite), ...this.#onward.map(({ from }) => from));
    return this.near(last - LONGEST_EVENT, last).reduce((day, one) => Math.max(day, lastDayOf(one)), -Infinity);
  }

  #rulesOf(name: 'rrule' | 'exrule'): RecurrenceRule[] {
    return valuesOf(this.event, name).map(({ value }) => {
      const parts = { ...(value as RuleParts) };
      // RFC 5545 says to ignore these beside a date.
      if (this.#start.isDate) for (const part of ['byhour', 'byminute', 'bysecond']) delete parts[part];
      const until = parts.until === undefined ? null : writtenTime(parts.until);
      const ruleUntil = (end: number): RecurrenceRule =>
        new RecurrenceRule(this.tools.Rule, parts, this.#start.wall, end, name === 'rrule');
      if (!until) return ruleUntil(Infinity);
      if (this.#mayMeanNextDay(until)) this.#refuseIfNextDayRecurs(until, [ruleUntil(Infinity)]);
      return ruleUntil(until.isDate ? until.wall + DAY - 1 : this.#wallTime(until));
    });
  }

  /** An RDATE is a date, a time, or a period. */
  #added(value: unknown, tzid: string | undefined): Occurrence {
    const [from, to] = [value].flat().map(String);
    const start = writtenTime(from, tzid);
    if (to === undefined) {
      if (start.isDate && !this.#start.isDate)
        return { ...this.#first, start: start.wall + timeOfDay(this.#start.wall) };
      return { ...this.#first, start: this.#start.isDate ? dayOf(start.wall) * DAY : this.#wallTime(start) };
    }
    const length = to.includes('P') ? this.#duration(to) : writtenTime(to, tzid).wall - start.wall;
    return { ...this.#first, start: this.#wallTime(start), length: checkedLength(length) };
  }

  #exclude(time: WrittenTime): void {
    if (this.#mayMeanNextDay(time)) this.#refuseIfNextDayRecurs(time, this.#rules);
    if (time.isDate || this.#start.isDate) this.#excludedDays.add(dayOf(time.wall));
    else this.#excludedTimes.add(this.#wallTime(time));
  }

  #isExcluded(start: number): boolean {
    return this.#excludedTimes.has(start) || this.#excludedDays.has(dayOf(start));
  }

  #apply(change: ICAL.Component): void {
    const [original] = timesOf(change, 'recurrence-id') as [WrittenTime];
    const isByDay = original.isDate || this.#start.isDate;
    const from = isByDay ? dayOf(original.wall) * DAY + timeOfDay(this.#start.wall) : this.#wallTime(original);
    const to = change.hasProperty('dtstart')
      ? this.#occurrenceOf(change)
      : { ...this.#first, start: from, isCancelled: isCancelled(change) };
    this.#exclude(original);
    this.#changed.push(to);
    const range = change.getFirstProperty('recurrence-id')?.getFirstParameter('range');
    if (range?.toUpperCase() === 'THISANDFUTURE') this.#onward.push({ from, to });
    else if (range) throw new Error(`RANGE=${range} is not supported`);
  }

  #withOnwardChange(occurrence: Occurrence): Occurrence {
    const change = this.#onward.findLast(({ from }) => from <= occurrence.start);
    return change ? { ...change.to, start: occurrence.start + change.to.start - change.from } : occurrence;
  }

  /** East of Greenwich, some programs write an all-day event's midnight as a UTC time on the day before. */
  #mayMeanNextDay({ wall, zone }: WrittenTime): boolean {
    return this.#start.isDate && zone === 'UTC' && timeOfDay(wall) >= 10 * HOUR && wall % (15 * MINUTE) === 0;
  }

  #refuseIfNextDayRecurs({ wall }: WrittenTime, rules: readonly RecurrenceRule[]): void {
    const next = dayOf(wall) + 1;
    if (rules.every((rule) => rule.between(next * DAY, next * DAY).length === 0)) return;
    const time = new Date(wall).toISOString().replace('.000', '');
    throw new Error(`it lasts all day, so ${time} may mean ${formatDay(next - 1)} or ${formatDay(next)}: write a date`);
  }

  /** A time on the clocks of the event's zone. */
  #wallTime(time: WrittenTime): number {
    return this.tools.zones.wallTimeIn(this.#start.zone, time);
  }

  #occurrenceOf(event: ICAL.Component): Occurrence {
    const start = startOf(event);
    const [end] = timesOf(event, 'dtend');
    const [duration] = valuesOf(event, 'duration');
    let length = duration ? this.#duration(String(duration.value)) : 0;
    if (end) length = this.tools.zones.wallTimeIn(start.zone, end) - start.wall;
    // Files often give a day's end as the same date, or as its midnight.
    if (length < 0 && end && dayOf(end.wall) === dayOf(start.wall)) length = 0;
    return {
      start: start.wall,
      length: checkedLength(length),
      name: nameOf(event) || nameOf(this.event),
      isCancelled: isCancelled(event),
    };
  }

  #duration(text: string): number {
    return this.tools.ical.Duration.fromString(text).toSeconds() * 1000;
  }
}

/** The end is exclusive, so an event that ends at midnight does not touch the day that then begins. */
export function lastDayOf({ start, length }: Occurrence): number {
  return dayOf(start + Math.max(0, length - 1));
}

export function isCancelled(event: ICAL.Component): boolean {
  return String(event.getFirstPropertyValue('status')).toUpperCase() === 'CANCELLED';
}

export function nameOf(event: ICAL.Component): string {
  const summary = String(event.getFirstPropertyValue('summary') ?? '');
  return summary
    .slice(0, 200)
    .replaceAll(/[\p{Cc}\p{Surrogate}]/gu, ' ')
    .trim();
}

/** The values of every property with this name, as text or, for a rule, as its parts. */
export function valuesOf(event: ICAL.Component, name: string): { value: unknown; tzid: string | undefined }[] {
  return event.getAllProperties(name).flatMap((property) => {
    const [, parameters, , ...values] = property.toJSON() as [string, { tzid?: string }, string, ...unknown[]];
    const written = values.filter((value) => !(listProperties.includes(name) && emptyTime.test(String(value))));
    return written.map((value) => ({ value, tzid: parameters.tzid }));
  });
}

function timesOf(event: ICAL.Component, name: string): WrittenTime[] {
  return valuesOf(event, name).map(({ value, tzid }) => writtenTime(value, tzid));
}

function startOf(event: ICAL.Component): WrittenTime {
  const written = new Set(valuesOf(event, 'dtstart').map(({ value }) => value));
  if (written.size > 1) throw new Error('it has two starts, as when a line between two events is lost');
  const [start] = timesOf(event, 'dtstart');
  if (!start) throw new Error('it has no DTSTART');
  return start;
}

function checkedLength(length: number): number {
  if (!(length >= 0)) throw new Error('it ends before it begins');
  if (length > LONGEST_EVENT) throw new Error('it lasts over a year');
  return length;
}

function timeOfDay(wall: number): number {
  return wall - dayOf(wall) * DAY;
}
