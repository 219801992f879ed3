import {
  CronFault,
  cronFields,
  type CronFields,
  invalidCron,
  isUnrestricted,
  valueOf,
  valuesOf,
} from './cron-fields.js';
import {
  beforeLastDate,
  betweenMonthDays,
  fixedDate,
  nearestWeekday,
  nthWeekday,
  onMonthDay,
  onWeekdays,
} from '../day-rules.js';
import type { DayRule, Pattern } from '../pattern.js';

const SATURDAY = 6;

/**
 * The times come from the calendar evaluator, so both treat clock changes alike. This reads every expression that was
 * ever stored: `checkNewCron` is what refuses those of other dialects.
 */
export function cronPattern(expression: string): Pattern {
  const fields = cronFields(expression.trim());
  try {
    return {
      seconds: valuesOf('second', fields.second.split(',')),
      minutes: valuesOf('minute', fields.minute.split(',')),
      hours: valuesOf('hour', fields.hour.split(',')),
      ...dayRules(fields),
      months: valuesOf('month', fields.month.split(',')),
      years: isUnrestricted(fields.year) ? null : valuesOf('year', fields.year.split(',')),
    };
  } catch (error) {
    throw error instanceof CronFault ? invalidCron(expression, error.message) : error;
  }
}

/** How the two day fields combine, when both are given. As in Vixie cron, a leading `*` makes it "both". */
export function dayCombination({ dayOfMonth, dayOfWeek }: CronFields): 'both' | 'either' | null {
  if (isUnrestricted(dayOfMonth) || isUnrestricted(dayOfWeek)) return null;
  return dayOfMonth.startsWith('*') || dayOfWeek.startsWith('*') ? 'both' : 'either';
}

function dayRules(fields: CronFields): Pick<Pattern, 'days' | 'dates'> {
  const dates = isUnrestricted(fields.dayOfMonth) ? [] : dayOfMonthRules(fields.dayOfMonth);
  const weekdays = isUnrestricted(fields.dayOfWeek) ? [] : dayOfWeekRules(fields.dayOfWeek);
  if (dayCombination(fields) !== 'both') return { days: [...dates, ...weekdays] };
  const isEveryDay = (text: string): boolean => /^\*(\/0*1)?(,|$)/.test(text);
  if (isEveryDay(fields.dayOfWeek)) return { days: isEveryDay(fields.dayOfMonth) ? [] : dates };
  return isEveryDay(fields.dayOfMonth) ? { days: weekdays } : { days: weekdays, dates };
}

function dayOfMonthRules(text: string): DayRule[] {
  const items = text.split(',');
  const isSpecial = (item: string): boolean => /^L|W$/.test(item);
  const plain = items.filter((item) => !isSpecial(item));
  const dates = valuesOf('dayOfMonth', plain);
  const first = dates[0] ?? 0;
  const last = dates.at(-1) ?? 0;
  const rules =
    dates.length > 2 && last - first === dates.length - 1
      ? [betweenMonthDays(fixedDate(first), fixedDate(last))]
      : dates.map((date) => onMonthDay(fixedDate(date)));
  return [...rules, ...items.filter(isSpecial).map(specialDate)];
}

/** `L`, `L-3`, and those or a date with `W`. */
function specialDate(item: string): DayRule {
  const date = item.replace(/W$/, '');
  const [isFromEnd, before = 0] = /^L(?:-([12]?\d|30))?$/.exec(date) ?? [];
  const day = isFromEnd ? beforeLastDate(Number(before)) : fixedDate(valueOf('dayOfMonth', date));
  return onMonthDay(item.endsWith('W') ? nearestWeekday(day) : day);
}

function dayOfWeekRules(text: string): DayRule[] {
  const rules: DayRule[] = [];
  const plain: string[] = [];
  for (const item of text.split(',')) {
    const [, weekday, nth] = /^(\w+|[*?])(?:L|#0*([1-5]))$/.exec(item) ?? [];
    // A lone L is the last day of the week, as in Quartz.
    if (weekday === undefined) plain.push(item === 'L' ? String(SATURDAY) : item);
    else {
      const days = valuesOf('dayOfWeek', [weekday]).map((day) => nthWeekday(nth ? Number(nth) : 'last', day));
      rules.push(...days.map(onMonthDay));
    }
  }
  return plain.length > 0 ? [...rules, onWeekdays(valuesOf('dayOfWeek', plain))] : rules;
}
