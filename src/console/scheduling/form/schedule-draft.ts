import type { CalendarExpression, Schedule, ScheduleInput } from '../../../model/timers/timer-schedule.js';
import { wallTime } from '../../format/zoned-time.js';

export type ScheduleKind = 'calendar' | 'cron' | 'every' | 'fixedDelay' | 'at' | 'held' | 'afterJobs' | 'onFile';

/** A day and an optional time on it, in the schedule's zone. */
export interface Moment {
  date: string;
  time: string;
  /** The instant that it was read from. The fields cannot hold its milliseconds, or tell the two hours of a fold apart. */
  stored?: { instant: string; zone: string };
}

/** A schedule as it is being edited. It keeps what was typed for every kind, so that switching loses nothing. */
export interface ScheduleDraft {
  kind: ScheduleKind;
  calendar: CalendarExpression;
  cron: string;
  interval: string;
  at: Moment;
  afterJobs: string[];
  onFile: string;
  settle: string;
  marker: string;
  existing: 'run' | 'ignore';
  poll: string;
  businessDay: string;
  timezone: string;
  start: Moment;
  end: Moment;
}

const kinds: ScheduleKind[] = ['calendar', 'cron', 'every', 'fixedDelay', 'held', 'afterJobs', 'onFile'];

export function newScheduleDraft(timezone: string): ScheduleDraft {
  return scheduleDraftOf({ calendar: { hour: '2' }, timezone });
}

export function scheduleDraftOf(schedule: Schedule): ScheduleDraft {
  const { timezone } = schedule;
  return {
    kind: kinds.find((kind) => schedule[kind]) ?? 'at',
    calendar: schedule.calendar ?? { hour: '2' },
    cron: schedule.cron ?? '0 2 * * *',
    interval: schedule.every ?? schedule.fixedDelay ?? '15m',
    at: momentOf(schedule.at, timezone),
    afterJobs: schedule.afterJobs ?? [],
    onFile: schedule.onFile ?? '',
    // With a marker this is the default, which must not outlast the marker.
    settle: schedule.marker && schedule.settle === '0s' ? '' : (schedule.settle ?? ''),
    marker: schedule.marker ?? '',
    existing: schedule.existing ?? 'run',
    poll: schedule.poll ?? '',
    businessDay: String(schedule.businessDay ?? ''),
    timezone,
    start: momentOf(schedule.start, timezone, '00:00:00'),
    end: momentOf(schedule.end, timezone, '23:59:59'),
  };
}

export function scheduleOf(draft: ScheduleDraft): ScheduleInput {
  const timezone = draft.timezone.trim();
  return {
    ...ruleOf(draft, instantOf(draft.at, timezone)),
    timezone: timezone || undefined,
    start: instantOf(draft.start, timezone),
    end: instantOf(draft.end, timezone),
  };
}

function ruleOf(
  { kind, calendar, cron, interval, afterJobs, ...draft }: ScheduleDraft,
  at: string | undefined,
): ScheduleInput {
  const businessDay = draft.businessDay.trim() || undefined;
  switch (kind) {
    case 'calendar':
      return {
        calendar: Object.fromEntries(Object.entries(calendar).filter(([, value]) => String(value).trim())),
        businessDay,
      };
    case 'cron':
      return { cron, businessDay };
    case 'every':
    case 'fixedDelay':
      return { [kind]: interval, at };
    case 'at':
      return { at };
    case 'held':
      return { held: true };
    case 'afterJobs':
      return { afterJobs };
    case 'onFile':
      return {
        onFile: draft.onFile.trim(),
        settle: draft.settle.trim() || undefined,
        marker: draft.marker.trim() || undefined,
        existing: draft.existing,
        poll: draft.poll.trim() || undefined,
      };
  }
}

/** What the user has yet to fill in before the schedule means anything. */
export function missingFrom({ kind, at, afterJobs, onFile, start, end }: ScheduleDraft): string | undefined {
  if (kind === 'at' && !at.date) return 'Choose the day on which it runs.';
  if (kind === 'afterJobs' && afterJobs.length === 0) return 'Choose the jobs that it follows.';
  if (kind === 'onFile' && !onFile.trim()) return 'Say which files it waits for.';
  const used = kind === 'every' || kind === 'fixedDelay' ? [at, start, end] : [start, end];
  return used.some(({ date, time }) => time && !date) ? 'A time of day needs its date.' : undefined;
}

/** `impliedTime` is what a date alone stands for. */
function momentOf(instant: string | undefined, zone: string, impliedTime?: string): Moment {
  if (!instant) return { date: '', time: '' };
  const { date, clock } = wallTime(instant, zone);
  return { date, time: clock === impliedTime ? '' : clock.replace(/:00$/, ''), stored: { instant, zone } };
}

function instantOf({ date, time, stored }: Moment, zone: string): string | undefined {
  if (stored?.zone === zone) return stored.instant;
  return date ? `${date}${time && `T${time}`}` : undefined;
}
