import { formatDuration, parseDuration } from '../model/values/duration.js';
import type { Schedule } from '../model/timers/timer-schedule.js';
import { checkNewCron } from './cron/cron-dialects.js';
import { InputFields, isStorable, shown } from './input-fields.js';
import { parseCalendar } from './parse-calendar.js';
import { fileFields, parseFileSchedule } from './parse-file-schedule.js';
import { parseInstant } from './parse-instant.js';
import { Zone } from './zone.js';

const recurringKinds = ['calendar', 'cron', 'every', 'fixedDelay', 'held', 'afterJobs', 'onFile'];
export const scheduleFields = [...recurringKinds, ...fileFields, 'at', 'in', 'businessDay', 'timezone', 'start', 'end'];

const MIN_INTERVAL = 10;

/** What a schedule takes from its timer when it says nothing itself. */
export interface ScheduleDefaults {
  timezone?: unknown;
  start?: unknown;
  end?: unknown;
}

/**
 * Checks one schedule and puts it in its stored form, in which nothing depends on `now` or on the machine. `stored` are
 * the schedules that the timer has already: it may keep a cron expression that a new timer would be refused.
 */
export function parseSchedule(
  input: unknown,
  defaults: ScheduleDefaults,
  now: number,
  stored: readonly Schedule[],
): Schedule {
  const fields = new InputFields(input, 'The schedule', scheduleFields, 'INVALID_SCHEDULE');
  const kind = kindOf(fields);
  const inline = kind === 'calendar' ? parseCalendar(fields.any('calendar')) : undefined;
  const setting = (name: keyof ScheduleDefaults): unknown =>
    inline?.[name] ?? fields.any(name) ?? defaults[name] ?? undefined;

  const zone = zoneOf(setting('timezone'), fields);
  const start = setting('start') === undefined ? undefined : parseInstant(setting('start'), zone, 'start');
  const end = setting('end') === undefined ? undefined : parseInstant(setting('end'), zone, 'end', 'last');
  const interval = kind === 'every' || kind === 'fixedDelay' ? intervalOf(fields, kind) : undefined;
  const at = firstTimeOf(fields, zone, now) ?? (interval === undefined ? undefined : (start ?? now + interval));
  return {
    ...(inline && { calendar: inline.calendar }),
    ...(kind === 'cron' && { cron: cronOf(fields, stored) }),
    ...(interval !== undefined && { [kind]: spelling(fields.text(kind), interval) }),
    ...(at !== undefined && { at: new Date(at).toISOString() }),
    ...(kind === 'held' && { held: true }),
    ...(kind === 'afterJobs' && { afterJobs: jobsOf(fields) }),
    ...(kind === 'onFile' && parseFileSchedule(fields)),
    ...(fields.has('businessDay') && { businessDay: businessDayOf(fields, kind) }),
    timezone: zone.name,
    ...(start !== undefined && { start: new Date(start).toISOString() }),
    ...(end !== undefined && { end: new Date(end).toISOString() }),
  };
}

function kindOf(fields: InputFields): string {
  const kinds = recurringKinds.filter((kind) => (kind === 'held' ? fields.boolean(kind) : fields.has(kind)));
  const firstTimes = ['at', 'in'].filter((name) => fields.has(name));
  const isInterval = kinds.length === 1 && (kinds[0] === 'every' || kinds[0] === 'fixedDelay');
  const given = isInterval && firstTimes.length < 2 ? kinds : [...kinds, ...firstTimes];
  if (given.length > 1) {
    throw fields.invalid(`The schedule has ${given.join(' and ')}. Keep one, or give a list of schedules.`);
  }
  const stray = given[0] !== 'onFile' && fileFields.find((name) => fields.has(name));
  if (stray) throw fields.invalid(`${stray} goes only with onFile.`);
  if (!given[0]) throw fields.invalid(`The schedule needs one of ${recurringKinds.join(', ')}, at or in.`);
  return given[0];
}

function zoneOf(name: unknown, fields: InputFields): Zone {
  if (name === undefined) return Zone.named();
  if (typeof name === 'string') return Zone.named(name.trim());
  throw fields.invalid(`timezone is ${shown(name)}, but must be a name such as Europe/Oslo.`);
}

function intervalOf(fields: InputFields, kind: string): number {
  const interval = parseDuration(fields.text(kind) ?? '', kind);
  if (interval < MIN_INTERVAL) throw fields.invalid(`${kind} must be at least ${MIN_INTERVAL}ms.`);
  return interval;
}

/** `90m` stays as it was typed; anything less tidy is rewritten. */
function spelling(written: string | undefined, interval: number): string {
  return written && /^([1-9]\d*(ms|[dhms]))+$/.test(written) ? written : formatDuration(interval);
}

function firstTimeOf(fields: InputFields, zone: Zone, now: number): number | undefined {
  if (fields.has('at')) return parseInstant(fields.any('at'), zone, 'at');
  return fields.has('in') ? now + parseDuration(fields.text('in') ?? '', 'in') : undefined;
}

function cronOf(fields: InputFields, stored: readonly Schedule[]): string {
  const cron = (fields.text('cron') ?? '').trim();
  if (!stored.some((schedule) => schedule.cron === cron)) checkNewCron(cron);
  return cron;
}

function jobsOf(fields: InputFields): string[] {
  const jobs: unknown[] = [fields.any('afterJobs')].flat();
  const isName = (job: unknown): job is string => typeof job === 'string' && /^.{1,200}$/.test(job) && isStorable(job);
  if (jobs.length === 0 || jobs.length > 100 || !jobs.every(isName)) {
    throw fields.invalid('afterJobs must be a list of 1 to 100 job names.');
  }
  return [...new Set(jobs)];
}

function businessDayOf(fields: InputFields, kind: string): number {
  if (kind !== 'calendar' && kind !== 'cron') {
    throw fields.invalid('businessDay needs a calendar or cron schedule for the time of day, such as hour=18.');
  }
  const value = fields.any('businessDay');
  const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim().toLowerCase() : '';
  const nth = text === 'last' ? -1 : text === 'first' ? 1 : Number(text.replace(/(?<=\d)(st|nd|rd|th)$/, ''));
  if (Number.isInteger(nth) && nth !== 0 && Math.abs(nth) <= 31) return nth;
  throw fields.invalid(
    `businessDay is ${shown(value)}, but must be 1 to 31, last, or -1 to -31 to count from the end.`,
  );
}
