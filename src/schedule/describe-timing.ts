import type { TimingDefinition } from '../model/timers/timer-definition.js';
import type { Schedule } from '../model/timers/timer-schedule.js';
import { listOf, ordinal, runsOf, spellDuration } from './english.js';
import type { Pattern } from './pattern.js';
import { patternOf } from './sequence.js';
import { monthNames, weekdayNames } from './wall-time.js';
import { Zone } from './zone.js';

const closedDayPhrases = {
  skip: 'skipping days that are closed',
  before: 'moved to the business day before when closed',
  after: 'moved to the next business day when closed',
};

/** A timer's schedules and business calendar in plain English. */
export function describeTiming({ schedules, businessCalendar, onClosedDay }: TimingDefinition): string {
  let text = schedules.map(describeSchedule).join('; and ');
  if (businessCalendar && schedules.every((schedule) => schedule.businessDay)) {
    text += `, by the calendar "${businessCalendar}"`;
  } else if (businessCalendar && schedules[0].onFile) {
    text += `, with none expected on days that are closed in the calendar "${businessCalendar}"`;
  } else if (businessCalendar) {
    text += `, ${closedDayPhrases[onClosedDay ?? 'skip']} in the calendar "${businessCalendar}"`;
  }
  return text.charAt(0).toUpperCase() + text.slice(1);
}

function describeSchedule(schedule: Schedule): string {
  const { start, end, timezone } = schedule;
  const local = (instant: string): string => Zone.named(timezone).format(Date.parse(instant)).slice(4, 23);
  const bounds = `${start ? `, from ${local(start)}` : ''}${end ? `, until ${local(end)}` : ''}`;
  const zoned = (text: string): string => `${text}${bounds} (${timezone})`;
  const plain = (text: string): string => (bounds ? zoned(text) : text);

  const pattern = patternOf(schedule);
  if (pattern) return zoned(describePattern(pattern, schedule.businessDay));
  if (schedule.every) return plain(`every ${spellDuration(schedule.every).replace(/^1 (\w+)$/, '$1')}`);
  if (schedule.fixedDelay) return plain(`${spellDuration(schedule.fixedDelay)} after each run ends`);
  if (schedule.afterJobs) {
    return plain(`after ${listOf(schedule.afterJobs)} ${schedule.afterJobs.length > 1 ? 'complete' : 'completes'}`);
  }
  if (schedule.onFile) return plain(describeArrival(schedule));
  return schedule.at ? zoned(`once, at ${local(schedule.at)}`) : 'once, when someone fires it';
}

function describeArrival({ onFile, settle = '0s', marker }: Schedule): string {
  const conditions = [
    marker && `has its marker ${marker}`,
    settle !== '0s' && `is unchanged for ${spellDuration(settle)}`,
  ];
  return listOf([`when a file arrives at ${onFile}`, ...conditions.filter((text) => typeof text === 'string')]);
}

function describePattern(pattern: Pattern, businessDay: number | undefined): string {
  const { days, dates, months, years } = pattern;
  const times = describeTimes(pattern);
  const isWeekly = ({ phrase }: { phrase: string }): boolean => weekdayNames.some((name) => phrase.startsWith(name));
  const monthly = days.filter((rule) => !isWeekly(rule)).map((rule) => rule.phrase);
  const weekly = days.filter(isWeekly).map((rule) => rule.phrase);
  const dayPhrase = [...(monthly.length > 0 ? [`${listOf(monthly)} of the month`] : []), ...weekly].join(' and on ');

  const parts = [times];
  if (businessDay)
    parts.push(`on the ${nthPhrase(businessDay)} business day of the month${dayPhrase && ', if that is'}`);
  if (dayPhrase) parts.push(`on ${dayPhrase}`);
  else if (!businessDay && /^at \d/.test(times)) parts.push('every day');
  if (dates) parts.push(`when that is ${listOf(dates.map((rule) => rule.phrase))} of the month`);
  if (months.length < 12) parts.push(`in ${runsOf(months, (month) => monthNames[month - 1] ?? '')}`);
  if (years) parts.push(`in ${runsOf(years)}`);
  return parts.join(' ');
}

function nthPhrase(nth: number): string {
  if (nth > 0) return ordinal(nth);
  return nth === -1 ? 'last' : `${ordinal(-nth)} to last`;
}

function describeTimes({ hours, minutes, seconds }: Pattern): string {
  const onTheMinute = seconds.length === 1 && seconds[0] === 0;
  if (hours.length * minutes.length * seconds.length <= 4) {
    const clock = (...values: number[]): string => (onTheMinute ? values.slice(0, 2) : values).map(twoDigits).join(':');
    return `at ${listOf(hours.flatMap((h) => minutes.flatMap((m) => seconds.map((s) => clock(h, m, s)))))}`;
  }
  if (onTheMinute && minutes.length === 1) return hourlyPhrase(hours, minutes[0] ?? 0);

  const parts = onTheMinute ? [] : [unitPhrase(seconds, 'second')];
  if (minutes.length < 60 || !parts[0]?.startsWith('every')) {
    const phrase = unitPhrase(minutes, 'minute');
    parts.push(onTheMinute ? phrase : phrase.replace(/^at/, 'of').replace(/^every/, 'of every'));
  }
  if (hours.length < 24) parts.push(hoursPhrase(hours));
  else if (minutes.length < 60 && !stepOf(minutes, 60)) parts.push('of every hour');
  return parts.join(' ');
}

function hourlyPhrase(hours: readonly number[], minute: number): string {
  const clock = (hour = 0): string => `${twoDigits(hour)}:${twoDigits(minute)}`;
  const [first = 0, second = 0] = hours;
  const step = second - first;
  if (!hours.every((hour, index) => hour === first + index * step)) return `at ${listOf(hours.map(clock))}`;
  const every = step === 1 ? 'every hour' : `every ${step} hours`;
  if (!stepOf(hours, 24)) return `${every} from ${clock(first)} to ${clock(hours.at(-1))}`;
  return minute === 0 ? every : `${every} at minute ${minute}`;
}

function unitPhrase(values: readonly number[], unit: string): string {
  const step = stepOf(values, 60);
  if (step) return step === 1 ? `every ${unit}` : `every ${step} ${unit}s`;
  return `at ${unit}${values.length > 1 ? 's' : ''} ${runsOf(values)}`;
}

function hoursPhrase(hours: readonly number[]): string {
  const first = hours[0] ?? 0;
  const last = hours.at(-1) ?? 0;
  if (last - first === hours.length - 1) return `from ${twoDigits(first)}:00 to ${twoDigits(last)}:59`;
  const step = stepOf(hours, 24);
  return step ? `in every ${ordinal(step)} hour` : `in the hours ${runsOf(hours)}`;
}

/** The step of values that divide the whole cycle evenly, from 0. */
function stepOf(values: readonly number[], cycle: number): number | null {
  const step = cycle / values.length;
  return values.length > 1 && values.every((value, index) => value === index * step) ? step : null;
}

function twoDigits(value: number): string {
  return String(value).padStart(2, '0');
}
