import { InvalidInputError } from '../model/errors/errors.js';
import { didYouMean } from '../model/errors/suggestion.js';
import type { CalendarExpression } from '../model/timers/timer-schedule.js';
import { calendarPattern } from './calendar-pattern.js';
import { isRecord, shown } from './input-fields.js';

export const calendarAttributes = ['second', 'minute', 'hour', 'dayOfMonth', 'month', 'dayOfWeek', 'year'] as const;

/** What an expression may say beside its attributes, as a pasted `ScheduleExpression` does. */
const settingNames = ['timezone', 'start', 'end'] as const;
type Settings = Partial<Record<(typeof settingNames)[number], unknown>>;

const names = new Map<string, string>([
  ...[...calendarAttributes, ...settingNames].map((name) => [name.toLowerCase(), name] as const),
  ['sec', 'second'],
  ['min', 'minute'],
]);
const MAX_LENGTH = 1000;

/** Checks a calendar expression, given as attributes or as text such as `dayOfWeek=Mon-Fri;hour=2`. */
export function parseCalendar(input: unknown): { calendar: CalendarExpression } & Settings {
  const given = new Map<string, unknown>();
  for (const [written, value] of entriesOf(input)) {
    const name = names.get(written.toLowerCase().replaceAll(/[-_]/g, ''));
    if (!name) {
      const all = [...calendarAttributes, ...settingNames];
      throw invalid(`${shown(written)} is not a calendar attribute.${didYouMean(written, all)} Use ${all.join(', ')}.`);
    }
    if (given.has(name)) throw invalid(`${name} is given twice. Put its values in one list, as in hour=2,14.`);
    if (value !== undefined && value !== null) given.set(name, value);
  }
  const calendar: CalendarExpression = {};
  for (const name of calendarAttributes) {
    if (given.has(name)) calendar[name] = textOf(name, given.get(name));
  }
  calendarPattern(calendar);
  return { calendar, timezone: given.get('timezone') || undefined, start: given.get('start'), end: given.get('end') };
}

function textOf(name: string, value: unknown): string {
  if (typeof value === 'number') return String(value);
  if (typeof value === 'string' && value.length <= MAX_LENGTH) return value.trim();
  throw invalid(`${name} is ${shown(value)}, but must be a number, or text of at most ${MAX_LENGTH} characters.`);
}

function entriesOf(input: unknown): [string, unknown][] {
  if (isRecord(input)) return Object.entries(input);
  if (typeof input !== 'string' || input.length > MAX_LENGTH) {
    throw invalid(`calendar is ${shown(input)}, but must be attributes, or text of at most ${MAX_LENGTH} characters.`);
  }
  const text = input.trim().replace(/^(?:@Schedule\s*\((.*)\)|ScheduleExpression\s*\[(.*)\])$/s, '$1$2');
  // A comma also separates a list's values, so an attribute ends only where the next `name=` begins.
  const [lead, ...parts] = text.split(/(?:^|[;,\s])([a-z][\w-]*)\s*=/i);
  if (parts.length === 0 || /[^;,\s]/.test(lead ?? '')) {
    const advice = /^[\d*]\S*( \S+){4,5}$/.test(text) ? ' This looks like cron: give it as cron instead.' : '';
    throw invalid(`calendar is ${shown(input)}, but must be attributes such as dayOfWeek=Mon-Fri;hour=2.${advice}`);
  }
  const entries: [string, unknown][] = [];
  for (let index = 0; index < parts.length; index += 2) {
    const value = (parts[index + 1] ?? '').replace(/[;,\s]+$/, '').trim();
    entries.push([parts[index] ?? '', value === 'null' ? null : value.replace(/^["'“‘](.*)["'”’]$/s, '$1')]);
  }
  return entries;
}

function invalid(message: string): InvalidInputError {
  return new InvalidInputError('INVALID_SCHEDULE', message);
}
