import type { RRuleTemporal } from 'rrule-temporal';
import { DAY } from '../wall-time.js';

/** The parts of an RRULE as ical.js gives them, by their names in lower case. */
export type RuleParts = Readonly<Record<string, unknown>>;

const weekdayCodes = ['SU', 'MO', 'TU', 'WE', 'TH', 'FR', 'SA'];
const frequencies = ['YEARLY', 'MONTHLY', 'WEEKLY', 'DAILY'];
const clockParts = ['byhour', 'byminute', 'bysecond'];
const dayParts = ['byday', 'bymonthday', 'byyearday', 'bymonth', 'bysetpos'];
const knownParts = ['freq', 'interval', 'count', 'until', 'wkst', 'rscale', 'skip', ...dayParts, ...clockParts];

const YEAR = 366 * DAY;
/** A rule that goes on for longer than this counts as endless. */
const CENTURY = 100 * YEAR;
/** Every kind of year comes round again within this many. */
const YEARS_TO_SEARCH = 40;
const MAX_PERIODS = 200_000;

/** The wall times of one recurrence rule. rrule-temporal expands it, since ical.js gets many rules wrong. */
export class RecurrenceRule {
  readonly #rule: RRuleTemporal;
  readonly #isBounded: boolean;

  /** With `countsStart`, the start is the first occurrence whether or not it fits the rule, as RFC 5545 has it. */
  constructor(
    Rule: typeof RRuleTemporal,
    parts: RuleParts,
    private readonly start: number,
    private readonly until: number,
    countsStart: boolean,
  ) {
    refuseUnsupported(parts);
    const ruleWithout = (left: string[], includeDtstart: boolean): RRuleTemporal => {
      const rruleString = `DTSTART:${compact(start)}\nRRULE:${ruleText(parts, left)}`;
      return new Rule({ rruleString, includeDtstart, strict: true, maxIterations: MAX_PERIODS });
    };
    const pattern = ruleWithout(['until', 'count'], false);
    const fitsWithin = (years: number): boolean =>
      pattern.between(new Date(start), new Date(start + years * YEAR), true).length > 0;
    if (![1, 8, Math.min(YEARS_TO_SEARCH * Number(parts.interval ?? 1), 400)].some(fitsWithin)) {
      throw new Error('its rule must recur on some day, and no day fits it');
    }
    this.#rule = ruleWithout(['until'], countsStart);
    this.#isBounded = until < Infinity || Number(parts.count) < CENTURY / DAY;
  }

  /** The occurrences from one wall time to another, inclusive. */
  between(from: number, to: number): number[] {
    const end = Math.min(to, this.until);
    if (end < Math.max(from, this.start)) return [];
    return this.#rule.between(new Date(from), new Date(end), true).map((time) => time.epochMilliseconds);
  }

  /** The last occurrence, or Infinity. */
  get last(): number {
    const horizon = this.start + CENTURY;
    if (!this.#isBounded || (this.until > horizon && this.#rule.next(new Date(horizon)))) return Infinity;
    return this.#rule.previous(new Date(Math.min(this.until, horizon)), true)?.epochMilliseconds ?? this.start;
  }
}

function refuseUnsupported(parts: RuleParts): void {
  // Libraries disagree on the weeks that straddle two years.
  if ('byweekno' in parts) throw new Error('it recurs by week number, which is not supported');
  const unknown = Object.keys(parts).find((name) => !knownParts.includes(name) && !/^(x-|$)/.test(name));
  if (unknown) throw new Error(`its rule has the unknown part ${unknown.toUpperCase()}`);
  if (!frequencies.includes(String(parts.freq)) || clockParts.some((name) => Array.isArray(parts[name]))) {
    throw new Error('it must recur yearly, monthly, weekly or daily, and at one time of day');
  }
  if ('count' in parts && !(Number(parts.count) > 0)) throw new Error('COUNT must be at least 1, or be left out');
  if ('rscale' in parts && String(parts.rscale).toUpperCase() !== 'GREGORIAN') {
    throw new Error(`it recurs by the ${String(parts.rscale)} calendar, which is not supported`);
  }
}

function ruleText(parts: RuleParts, leftOut: readonly string[]): string {
  // ical.js turns the day of WKST into its number, from 1 for Sunday.
  const textOf = (name: string): string =>
    name === 'wkst' ? (weekdayCodes[Number(parts.wkst) - 1] ?? '') : String(parts[name]);
  return knownParts
    .filter((name) => name in parts && !leftOut.includes(name))
    .map((name) => `${name}=${textOf(name)}`.toUpperCase())
    .join(';');
}

/** As in `20270104T090000Z`. */
function compact(wall: number): string {
  return new Date(wall).toISOString().replaceAll(/[-:]|\.\d+/g, '');
}
