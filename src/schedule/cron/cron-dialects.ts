// Where Vixie cron, Quartz, Spring and AWS read one expression differently.
import { cronFields, type CronFields, fieldRanges, invalidCron, valueOf, valuesOf } from './cron-fields.js';
import { cronPattern, dayCombination } from './cron-pattern.js';
import { shown } from '../input-fields.js';
import { weekdayNames } from '../wall-time.js';

interface Refusal {
  fault: string;
  advice: string;
}

/** A weekday's number, as opposed to a step or the count after `#`. */
const weekdayNumber = /(?<![\d/#])\d+/g;

/** Refuses an expression that is not valid, or that was written for a scheduler which reads it otherwise. */
export function checkNewCron(expression: string): void {
  const refusal = refusalOf(expression);
  if (refusal) throw invalidCron(expression, refusal.fault, refusal.advice);
  cronPattern(expression);
}

/** For a valid expression: each way in which it may not mean here what its author meant. */
export function cronWarnings(expression: string): string[] {
  const refusal = refusalOf(expression);
  if (refusal) {
    return [`cron ${shown(expression)} fires as it always has, but ${refusal.fault}. ${refusal.advice}`];
  }
  const fields = cronFields(expression);
  return [
    bothDayFields(fields),
    weekdayNumbers(fields),
    weekdaySteps(fields),
    openWeekdayStep(fields),
    ...wideSteps(fields),
  ]
    .filter((warning) => warning !== null)
    .map((warning) => `cron ${shown(expression)} ${warning}`);
}

function refusalOf(expression: string): Refusal | null {
  const aws = awsRefusal(expression);
  if (aws) return aws;
  const fields = cronFields(expression);
  const misplaced = (['second', 'minute', 'hour', 'month'] as const).find((field) => fields[field].includes('?'));
  if (misplaced) {
    return {
      fault: `it has "?" as the ${misplaced}, and that belongs only in a day field`,
      advice: `Write * for every ${misplaced}.`,
    };
  }
  if (fields.count === 7 && mayCountFromSunday(fields.dayOfWeek)) {
    const fault = 'it has a year field and numbers for weekdays, which Quartz counts from Sunday and cron from Monday';
    return { fault, advice: namesAdvice(fields.dayOfWeek) };
  }
  return null;
}

/** AWS has no seconds, ends with the year, and wants `?` in one of its day fields. */
function awsRefusal(expression: string): Refusal | null {
  const [, wrapped] = /^cron\s*\((.*)\)$/is.exec(expression) ?? [];
  const words = (wrapped ?? expression).trim().split(/\s+/);
  const [minute, hour, dayOfMonth, month, dayOfWeek = '', year = ''] = words;
  const hasYear = /^\d{4}/.test(year);
  const hasAwsShape = (dayOfMonth === '?') !== (dayOfWeek === '?') && month !== '?' && year.startsWith('*');
  if (words.length !== 6 || !(wrapped || hasYear || hasAwsShape)) return null;
  const rewritten = ['0', minute, hour, dayOfMonth, month, named(dayOfWeek, 1), ...(year === '*' ? [] : [year])];
  const sign = hasAwsShape && !wrapped ? `"?" as the ${dayOfWeek === '?' ? 'month' : 'hour'}` : 'a year field';
  return {
    fault: `six fields begin with the second here, and with ${sign} this looks like AWS's form, which begins with the minute`,
    advice: `For AWS's meaning write "${rewritten.join(' ')}", with the timezone UTC unless the schedule had another.`,
  };
}

function bothDayFields(fields: CronFields): string | null {
  const combination = dayCombination(fields);
  if (combination === 'both') {
    return (
      'fires only on days that match both day fields, since one of them begins with *. That is the rule of Vixie cron; ' +
      'some schedulers fire when either matches. For every day write a plain *, and for either give two schedules.'
    );
  }
  if (combination === null) return null;
  const whole = (['dayOfMonth', 'dayOfWeek'] as const).find((field) => listsEveryValue(fields, field));
  if (whole) {
    return (
      `fires every day, since its ${fieldRanges[whole].label} lists them all and either day field may match. ` +
      'Some schedulers read such a list as *. Write * there if the other field is to choose the days.'
    );
  }
  if (fields.count === 5) return null;
  return (
    'fires on days that match either day field, whereas Spring wants both to match. ' +
    'For a day such as the first Monday write "?" and MON#1, and for either give two schedules.'
  );
}

function listsEveryValue(fields: CronFields, field: 'dayOfMonth' | 'dayOfWeek'): boolean {
  const plain = fields[field].split(',').filter((item) => !/^L|[LW]$|#/.test(item));
  return valuesOf(field, plain).length === fieldRanges[field].cycle;
}

/** Quartz insists on the `?`, which Spring merely allows. Without one, the numbers are not Quartz's. */
function weekdayNumbers({ dayOfMonth, dayOfWeek }: CronFields): string | null {
  if (dayOfMonth !== '?' || !mayCountFromSunday(dayOfWeek)) return null;
  return `counts Monday as 1, as cron and Spring do, whereas Quartz and AWS count Sunday as 1. ${namesAdvice(dayOfWeek)}`;
}

function weekdaySteps({ dayOfWeek, count }: CronFields): string | null {
  if (count !== 6 || !/(^|,)\*\/(?!1\b)/.test(dayOfWeek)) return null;
  return 'steps through the week from Sunday, as cron and Quartz do, whereas Spring begins on Monday. List the days by name.';
}

/** `MON/2` runs to the end of the week, which is Sunday, as 7, for some schedulers and Saturday for others. */
function openWeekdayStep({ dayOfWeek }: CronFields): string | null {
  const reachesSunday = (item: string): boolean => {
    const [, first, step] = /^(\w+)\/(\d+)$/.exec(item) ?? [];
    const day = first === undefined ? 0 : valueOf('dayOfWeek', first);
    return day > 0 && (7 - day) % Number(step) === 0;
  };
  const item = dayOfWeek.split(',').find(reachesSunday);
  if (item === undefined) return null;
  return `ends the steps of ${item} on Sunday, whereas in some schedulers the week ends on Saturday. List the days by name.`;
}

/** A step starts again in each minute, hour, day, week or year, so one of 90 minutes is not "every 90 minutes". */
function wideSteps(fields: CronFields): string[] {
  return (['second', 'minute', 'hour', 'dayOfMonth', 'month', 'dayOfWeek'] as const).flatMap((field) => {
    const { label, cycle } = fieldRanges[field];
    const step = Math.max(...fields[field].split(',').map((item) => Number(item.split('/')[1] ?? 1)));
    if (step <= cycle) return [];
    return `has a step of ${step} in the ${label}, which has only ${cycle} values, so only the first counts. For an interval give the schedule "every".`;
  });
}

/** Quartz has no day 0. */
function mayCountFromSunday(dayOfWeek: string): boolean {
  const numbers = (dayOfWeek.match(weekdayNumber) ?? []).map(Number);
  return numbers.length > 0 && numbers.every((number) => number >= 1 && number <= 7);
}

function namesAdvice(dayOfWeek: string): string {
  return `Write names: ${named(dayOfWeek, 1)} for Quartz's meaning, or ${named(dayOfWeek, 0)} for cron's.`;
}

function named(dayOfWeek: string, sunday: 0 | 1): string {
  return dayOfWeek.replace(weekdayNumber, (number) => {
    const name = Number(number) <= 7 ? weekdayNames[(Number(number) - sunday) % 7] : undefined;
    return name?.slice(0, 3).toUpperCase() ?? number;
  });
}
