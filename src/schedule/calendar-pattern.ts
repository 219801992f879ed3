import { InvalidInputError } from '../model/errors/errors.js';
import type { CalendarExpression } from '../model/timers/timer-schedule.js';
import {
  beforeLastDate,
  betweenMonthDays,
  fixedDate,
  type MonthDay,
  nthWeekday,
  onMonthDay,
  onWeekdays,
} from './day-rules.js';
import { shown } from './input-fields.js';
import type { DayRule, Pattern } from './pattern.js';
import { monthNames, range, weekdayNames } from './wall-time.js';

interface Attribute {
  readonly min: number;
  readonly max: number;
  /** The names of `min`, `min + 1` and so on. */
  readonly names?: readonly string[];
  readonly increments?: true;
  readonly allows: string;
}

const abbreviated = (names: string[]): string[] => names.map((name) => name.slice(0, 3).toLowerCase());
const weekdays = abbreviated(weekdayNames);
const clockField = (max: number): Attribute => ({
  min: 0,
  max,
  increments: true,
  allows: `0 to ${max}, *, a list (5,10), a range (5-10), or an increment (*/5, 10/5) with a step of 1 to ${max}`,
});

const attributes = {
  second: clockField(59),
  minute: clockField(59),
  hour: clockField(23),
  month: {
    min: 1,
    max: 12,
    names: abbreviated(monthNames),
    allows: '1 to 12, Jan to Dec, *, a list (Jan,Jul) or a range (Nov-Feb)',
  },
  dayOfWeek: {
    min: 0,
    max: 7,
    names: weekdays,
    allows: '0 to 7 (both are Sunday), Sun to Sat, *, a list (Mon,Wed) or a range (Mon-Fri)',
  },
  year: { min: 1000, max: 9999, allows: 'a year of four digits, *, a list (2027,2029) or a range (2027-2030)' },
} satisfies Record<string, Attribute>;

const dayOfMonthAllows =
  '1 to 31, Last, -7 to -1 (days before the last), 1st to 5th or Last with a weekday (2nd Tue), *, a list (1,15) or a range (27-3)';

/** Parses the attributes of a calendar expression. An error names the attribute and what it allows. */
export function calendarPattern(expression: CalendarExpression): Pattern {
  const { second = '0', minute = '0', hour = '0', dayOfMonth = '*', month = '*', dayOfWeek = '*' } = expression;
  const { year = '*' } = expression;
  const anyWeekday = /^\s*(\*|0\s*-\s*7)\s*$/.test(dayOfWeek);
  return {
    seconds: valuesOf('second', second),
    minutes: valuesOf('minute', minute),
    hours: valuesOf('hour', hour),
    days: [
      ...(dayOfMonth.trim() === '*' ? [] : dayOfMonth.split(',').map((item) => dayOfMonthRule(item, dayOfMonth))),
      ...(anyWeekday ? [] : [onWeekdays(valuesOf('dayOfWeek', dayOfWeek).map((weekday) => weekday % 7))]),
    ],
    months: valuesOf('month', month),
    years: year.trim() === '*' ? null : valuesOf('year', year),
  };
}

function valuesOf(name: keyof typeof attributes, text: string): number[] {
  const { min, max, names = [], increments, allows }: Attribute = attributes[name];
  const refuse = (): never => {
    throw invalid(name, text, allows);
  };
  const single = (item: string): number => {
    const word = item.trim().toLowerCase();
    const value = /^\d{1,4}$/.test(word) ? Number(word) : min + names.indexOf(word);
    return value >= min && value <= max ? value : refuse();
  };

  if (text.trim() === '*') return range(min, max);
  if (text.includes('/')) {
    const [start = '', step = '', ...more] = text.split('/');
    if (!increments || more.length > 0 || single(step) === 0) refuse();
    return range(start.trim() === '*' ? 0 : single(start), max, single(step));
  }
  const values = text.split(',').flatMap((item) => {
    const [from = min, to = from, ...more] = item.split('-').map(single);
    if (more.length > 0) refuse();
    return from <= to ? range(from, to) : [...range(from, max), ...range(min, to)];
  });
  return [...new Set(values)].sort((a, b) => a - b);
}

function dayOfMonthRule(item: string, whole: string): DayRule {
  const [, from, to] = /^(-?[^-]+)(?:-\s*(-?[^-]+))?$/.exec(item.trim().toLowerCase()) ?? [];
  const parse = (text = ''): MonthDay => {
    const day = monthDay(text.trim());
    if (!day) throw invalid('dayOfMonth', whole, dayOfMonthAllows);
    return day;
  };
  return to === undefined ? onMonthDay(parse(from)) : betweenMonthDays(parse(from), parse(to));
}

function monthDay(text: string): MonthDay | null {
  if (text === 'last') return beforeLastDate(0);
  if (/^-[1-7]$/.test(text)) return beforeLastDate(-Number(text));
  if (/^(0?[1-9]|[12]\d|3[01])$/.test(text)) return fixedDate(Number(text));
  const [, nth, weekday = ''] = /^(1st|2nd|3rd|4th|5th|last)\s*(\w+)$/.exec(text) ?? [];
  if (!nth || !weekdays.includes(weekday)) return null;
  return nthWeekday(nth === 'last' ? nth : parseInt(nth), weekdays.indexOf(weekday));
}

function invalid(name: string, text: string, allows: string): InvalidInputError {
  return new InvalidInputError('INVALID_SCHEDULE', `${name} is ${shown(text)}, but allows only ${allows}.`);
}
