import { InvalidInputError, messageOf } from '../../model/errors/errors.js';
import { shown } from '../input-fields.js';
import { monthNames, range, weekdayNames } from '../wall-time.js';
import libraries from '../../process/libraries.cjs';

/** The fields of a cron expression as text, in upper case. */
export interface CronFields {
  readonly second: string;
  readonly minute: string;
  readonly hour: string;
  readonly dayOfMonth: string;
  readonly month: string;
  readonly dayOfWeek: string;
  readonly year: string;
  /** How many of them were written. */
  readonly count: number;
}

export type CronField = Exclude<keyof CronFields, 'count'>;

interface FieldRange {
  readonly label: string;
  readonly min: number;
  readonly max: number;
  /** How many different values there are. */
  readonly cycle: number;
  /** The names of `min`, `min + 1` and so on. */
  readonly names?: readonly string[];
}

export const fieldRanges: Record<CronField, FieldRange> = {
  second: { label: 'second', min: 0, max: 59, cycle: 60 },
  minute: { label: 'minute', min: 0, max: 59, cycle: 60 },
  hour: { label: 'hour', min: 0, max: 23, cycle: 24 },
  dayOfMonth: { label: 'day of the month', min: 1, max: 31, cycle: 31 },
  month: { label: 'month', min: 1, max: 12, cycle: 12, names: monthNames },
  dayOfWeek: { label: 'day of the week', min: 0, max: 7, cycle: 7, names: weekdayNames },
  year: { label: 'year', min: 1970, max: 2199, cycle: 230 },
};

const macros = new Map([
  ['@yearly', '0 0 1 1 *'],
  ['@annually', '0 0 1 1 *'],
  ['@monthly', '0 0 1 * *'],
  ['@weekly', '0 0 * * 0'],
  ['@daily', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@hourly', '0 * * * *'],
  ['@minutely', '* * * * *'],
  ['@secondly', '* * * * * *'],
  ['@weekdays', '0 0 * * 1-5'],
  ['@weekends', '0 0 * * 0,6'],
]);

const hashable = ['second', 'minute', 'hour', 'dayOfMonth', 'month', 'dayOfWeek'] as const;

/** What is wrong with an expression, in words that go on from "which is not valid:". */
export class CronFault extends Error {}

const usualAdvice =
  'Write minute, hour, day of month, month and day of week, as in "30 2 * * 1-5"; ' +
  'a sixth field in front is the second, and a seventh at the end is the year.';

export function invalidCron(expression: string, fault: string, advice = usualAdvice): InvalidInputError {
  return new InvalidInputError(
    'INVALID_SCHEDULE',
    `cron is ${shown(expression)}, which is not valid: ${fault}. ${advice}`,
  );
}

/** Splits an expression, or the one that a macro stands for, and puts numbers in the place of each `H`. */
export function cronFields(expression: string): CronFields {
  const words = (macros.get(expression.toLowerCase()) ?? expression).toUpperCase().split(/\s+/);
  const count = words.length;
  if (expression.startsWith('@') && !macros.has(expression.toLowerCase())) {
    const advice = `Write one of ${[...macros.keys()].join(', ')}, or give the schedule "every" for an interval.`;
    throw invalidCron(expression, 'there is no such macro', advice);
  }
  if (/^(CRON_)?TZ=/i.test(expression)) {
    throw invalidCron(expression, 'it names a zone', 'Give the zone as the timezone of the schedule.');
  }
  if (count < 5) throw invalidCron(expression, `it has ${count} of 5 fields`);
  if (count > 7) throw invalidCron(expression, `it has ${count} fields`);

  const [second = '', minute = '', hour = '', dayOfMonth = '', month = '', dayOfWeek = '', year = '*'] =
    count === 5 ? ['0', ...words] : words;
  const fields = { second, minute, hour, dayOfMonth, month, dayOfWeek, year, count };
  for (const field of hashable) {
    if (/(?<![A-Z])H/.test(fields[field])) fields[field] = hashed(field, fields[field], expression);
  }
  return fields;
}

/** Jenkins's `H` is a value that the expression's hash picks. Stored timers depend on the one that cron-parser picks. */
function hashed(field: (typeof hashable)[number], text: string, expression: string): string {
  const { CronExpressionParser } = libraries.cronParser();
  const alone = hashable.map((other) => (other === field ? text : '*')).join(' ');
  try {
    const { values } = CronExpressionParser.parse(alone, { hashSeed: expression }).fields[field];
    const nth = /#.*/.exec(text)?.[0] ?? '';
    return values.map((value) => `${value}${nth}`).join();
  } catch (error) {
    throw invalidCron(expression, messageOf(error).replace(/\.$/, ''));
  }
}

export function isUnrestricted(text: string): boolean {
  return text === '*' || text === '?';
}

/** The sorted values of a list of values, ranges and steps. A range may wrap, as `22-2` and `FRI-MON` do. */
export function valuesOf(field: CronField, items: readonly string[]): number[] {
  return [...new Set(items.flatMap((item) => valuesOfItem(field, item)))].sort((a, b) => a - b);
}

function valuesOfItem(field: CronField, item: string): number[] {
  const { label, min, max, cycle } = fieldRanges[field];
  const [whole, first, last, step] = /^(?:[*?]|(\w+)(?:-(\w+))?|(?=\/))(?:\/(\d+))?$/.exec(item) ?? [];
  if (whole === undefined) throw new CronFault(`the ${label} cannot be ${shown(item)}`);
  if (Number(step) === 0) throw new CronFault(`the ${label} has a step of 0`);
  const from = first === undefined ? min : valueOf(field, first);
  const isOpenEnded = first === undefined || step !== undefined;
  const to = last === undefined ? (isOpenEnded ? max : from) : valueOf(field, last);
  if (field === 'year' && to < from) throw new CronFault(`the years ${item} run backwards`);
  const values = range(from, to < from ? to + cycle : to, Math.min(Number(step ?? 1), 2 * cycle));
  return values.map((value) => min + ((value - min) % cycle));
}

/** A number, or a name in full or by its first three letters. */
export function valueOf(field: CronField, word: string): number {
  const { label, min, max, names = [] } = fieldRanges[field];
  const isNamed = (name: string): boolean => [name, name.slice(0, 3)].some((form) => form.toUpperCase() === word);
  const value = /^\d+$/.test(word) ? Number(word) : min + names.findIndex(isNamed);
  if (value >= min && value <= max) return value;
  throw new CronFault(`the ${label} is ${shown(word)}, but must be ${min}-${max}${names[0] ? ' or a name' : ''}`);
}
