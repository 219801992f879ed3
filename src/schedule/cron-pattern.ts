import type * as CronParser from 'cron-parser';
import { createRequire } from 'node:module';
import { InvalidInputError, messageOf } from '../model/errors.js';
import { beforeLastDate, betweenMonthDays, fixedDate, nthWeekday, onMonthDay, onWeekdays } from './day-rules.js';
import { shown } from './input-fields.js';
import type { DayRule, Pattern } from './pattern.js';

type Fields = CronParser.CronFieldCollection;

// Positions from the end, since the seconds in front are optional.
const DAY_OF_MONTH = -3;
const MONTH = -2;

/** cron-parser only reads the text. The times come from the calendar evaluator, so both treat clock changes alike. */
export function cronPattern(expression: string): Pattern {
  const text = expression.trim();
  // cron-parser refuses 30 February, which is a schedule that never fires. So days and months are read apart.
  const words = text.split(/\s+/);
  const mayClash = words.at(DAY_OF_MONTH) !== '*' && words.at(MONTH) !== '*';
  const fields = parseFields(text, mayClash ? MONTH : undefined);
  return {
    seconds: fields.second.values,
    minutes: fields.minute.values,
    hours: fields.hour.values,
    days: [...dayOfMonthRules(fields), ...dayOfWeekRules(fields)],
    months: (mayClash ? parseFields(text, DAY_OF_MONTH) : fields).month.values,
    years: null,
  };
}

function parseFields(expression: string, leftOut?: number): Fields {
  // Loaded on first use, and with `require` because `nextTimeouts` is synchronous.
  const { CronExpressionParser } = createRequire(import.meta.url)('cron-parser') as typeof CronParser;
  const words = expression.split(/\s+/);
  const count = words.length;
  try {
    // cron-parser would fill in missing fields, and so turn a slip into a timer that fires every minute.
    if (!/^@\w+$/.test(expression) && count !== 5 && count !== 6) throw new Error(`it has ${count} of 5 fields`);
    const text = words.map((word, index) => (index - count === leftOut ? '*' : word)).join(' ');
    return CronExpressionParser.parse(text.replace('@midnight', '@daily'), { hashSeed: expression }).fields;
  } catch (cause) {
    throw new InvalidInputError(
      'INVALID_SCHEDULE',
      `cron is ${shown(expression)}, which is not valid: ${messageOf(cause).replace(/\.$/, '')}. ` +
        'Write minute, hour, day of month, month and day of week, as in "30 2 * * 1-5"; a sixth field in front is the second.',
      { cause },
    );
  }
}

function dayOfMonthRules({ dayOfMonth }: Fields): DayRule[] {
  if (dayOfMonth.isWildcard) return [];
  const dates = dayOfMonth.values.filter((value) => typeof value === 'number');
  const [first = 0, last = 0] = [dates[0], dates.at(-1)];
  const rules =
    dates.length > 2 && last - first === dates.length - 1
      ? [betweenMonthDays(fixedDate(first), fixedDate(last))]
      : dates.map((date) => onMonthDay(fixedDate(date)));
  return dayOfMonth.hasLastChar ? [...rules, onMonthDay(beforeLastDate(0))] : rules;
}

function dayOfWeekRules({ dayOfWeek }: Fields): DayRule[] {
  if (dayOfWeek.isWildcard) return [];
  const values: readonly (number | string)[] = dayOfWeek.values;
  const weekdays = values.filter((value) => typeof value === 'number').map((weekday) => weekday % 7);
  if (dayOfWeek.nthDay > 0) return weekdays.map((weekday) => onMonthDay(nthWeekday(dayOfWeek.nthDay, weekday)));
  // A lone L is the last day of the week, as in Quartz.
  if (values.includes('L')) weekdays.push(6);
  const lastOnes = values
    .filter((value) => /^\dL$/.test(String(value)))
    .map((value) => onMonthDay(nthWeekday('last', parseInt(String(value)) % 7)));
  return weekdays.length > 0 ? [...lastOnes, onWeekdays(weekdays)] : lastOnes;
}
