import { DefinitionError, type Problem } from '../../model/errors/errors.js';
import { type Holidays, parseWeekend } from './business-calendar.js';
import { shown } from '../input-fields.js';
import { dayFrom, firstDayOf, monthOf, range } from '../wall-time.js';

const date = String.raw`(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ]00:00(?::00(?:\.0+)?)?Z?)?(?!\d)`;
const entry = new RegExp(String.raw`(?<!\d)${date}(?:\s*(?:\.\.|to|/|–|-)\s*${date})?`, 'g');
/** What follows the first date of a range whose end is cut short, as in `2027-12-24..26`. */
const partialEnd = /^(?:\s*(?:\.\.|to)\s*|[-–/])\d/;
/** A year, or a span such as `2027/28`, whose end is above any month. */
const years = /\b(?:19|20)\d\d(?: ?[-–/] ?(?:(?:19|20)\d\d|1[3-9]|[2-9]\d))?\b/g;
/** Such as `TARGET2` or `name_1`, but not `Jan01`. */
const numberedWord = /\b(?!jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z][a-z_]*\d\d?\b/gi;
const MAX_RANGE = 366;
const MAX_PROBLEMS = 20;

/** Reads holidays from lines such as `2027-12-27 Christmas Day`, `2027-12-28..2027-12-31` and `weekend: Fri, Sat`. */
export function parseDateList(text: string, file: string): Holidays {
  const names = new Map<number, string>();
  const problems: Problem[] = [];
  let weekend: number[] | undefined;

  for (const [index, written] of text.split(/\r\n|\r|\n/).entries()) {
    const line = written.replace(/(^|\s)#.*/, '').trim();
    const refuse = (message: string): void =>
      void problems.push({ file, line: index + 1, code: 'INVALID_BUSINESS_CALENDAR', message });
    const [, weekendText] = /^"?weekends?\b"?\s*[:=,;]?(.*)/i.exec(line) ?? [];
    const entries = [...line.matchAll(entry)];

    if (weekendText !== undefined && entries.length === 0) {
      weekend = parseWeekend(weekendText) ?? undefined;
      if (!weekend) refuse(`${shown(line)} is not a weekend. Write it like "weekend: Fri, Sat" or "weekend: none".`);
    } else if (entries.length > 0) {
      const name = nameIn(line);
      for (const match of entries) {
        if (!match[4] && partialEnd.test(line.slice(match.index + match[0].length))) {
          refuse(`${shown(line)} is not a whole range. Write both dates in full, as in 2027-12-24..2027-12-26.`);
        }
        const days = daysOf(match);
        if (!days) refuse(`${shown(match[0])} is not a date, or a range of at most a year that runs forwards.`);
        for (const day of days ?? []) names.set(day, name);
      }
    } else if (isMisspeltWeekend(line)) {
      refuse(`${shown(line)} looks like a weekend. Write it like "weekend: Fri, Sat", or start a comment with #.`);
    } else if (/[\p{L}\d]/u.test(line) && (names.size > 0 || !isHeading(line))) {
      refuse(`${shown(line)} has no date. Write dates year first, as in 2027-12-27, and start a comment with #.`);
    }
    if (problems.length >= MAX_PROBLEMS) break;
  }
  if (problems.length === 0 && names.size === 0 && !weekend) {
    const message = 'has no dates. Write one on each line, as in "2027-12-27 Christmas Day".';
    problems.push({ file, code: 'INVALID_BUSINESS_CALENDAR', message });
  }
  if (problems.length > 0) throw new DefinitionError(problems);
  return { on: (day) => names.get(day), coversUntil: endOfLastYear(names.keys()), weekend };
}

/** Holidays are published a year at a time, so a list speaks for the whole year of its last one. */
export function endOfLastYear(days: Iterable<number>): number | null {
  let last = -Infinity;
  for (const day of days) last = Math.max(last, day);
  return last === -Infinity ? null : firstDayOf(monthOf(last).year + 1, 1) - 1;
}

/** A title or column headings may stand above the first date. Digits that are no year or name may be a misspelt date. */
function isHeading(line: string): boolean {
  return !/\d[-/. ]\w+[-/., ]+\d/.test(line) && !/\d/.test(line.replace(years, '').replace(numberedWord, ''));
}

/** Days of the week after any other label, as in `weeknd: Fri, Sat`. */
function isMisspeltWeekend(line: string): boolean {
  const [, days] = /^(?:[^:=]*[:=]|[^\s,;]+)(.*)/.exec(line) ?? [];
  return days !== undefined && parseWeekend(days) !== null;
}

function daysOf(match: RegExpExecArray): number[] | null {
  const dayAt = (group: number): number | null =>
    dayFrom(Number(match[group]), Number(match[group + 1]), Number(match[group + 2]));
  const from = dayAt(1);
  const to = dayAt(match[4] ? 4 : 1);
  return from === null || to === null || to < from || to - from > MAX_RANGE ? null : range(from, to);
}

function nameIn(line: string): string {
  const words = line
    .slice(0, 500)
    .replace(entry, ' ')
    .replaceAll(/["\p{Cc}\p{Surrogate}]/gu, ' ');
  return words.replace(/^[\s,;:|'[-]+|[\s,;|'\]]+$/g, '').replaceAll(/\s+/g, ' ');
}
