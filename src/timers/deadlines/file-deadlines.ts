import { fileScheduleOf } from '../../model/timers/file-schedule.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import type { DeadlineRecord } from '../../repository/timers/deadlines.js';
import { parseTimeOfDay } from '../../schedule/parse-instant.js';
import { DAY } from '../../schedule/wall-time.js';
import { Zone } from '../../schedule/zone.js';

/** A day on which a file is expected: from its scheduled time on, and by its deadline. */
export type FileDay = Pick<DeadlineRecord, 'scheduledTime' | 'scheduledDate' | 'deadline'>;

export function expectsDailyFile(definition: TimerDefinition): boolean {
  return fileScheduleOf(definition) !== undefined && definition.deadline?.by !== undefined;
}

/** The first such day whose deadline is after an instant, and within the schedule's start and end. */
export function fileDayAfter(definition: TimerDefinition, instant: number): FileDay | undefined {
  if (!expectsDailyFile(definition)) return undefined;
  const [{ timezone, start, end }] = definition.schedules;
  const zone = Zone.named(timezone);
  const after = Math.max(instant, start ? Date.parse(start) : instant);
  const today = zone.day(after);
  const first = fileDay(definition, zone, today);
  const day = first.deadline > after ? first : fileDay(definition, zone, today + 1);
  return end && day.deadline > Date.parse(end) ? undefined : day;
}

/** The date that a file is for: today's, or tomorrow's once a file counts for tomorrow's deadline. */
export function dateOfArrival(definition: TimerDefinition, instant: number): string {
  const zone = Zone.named(definition.schedules[0].timezone);
  const tomorrow = expectsDailyFile(definition) && fileDay(definition, zone, zone.day(instant) + 1);
  return tomorrow && tomorrow.scheduledTime <= instant ? tomorrow.scheduledDate : zone.date(instant);
}

function fileDay({ deadline }: TimerDefinition, zone: Zone, day: number): FileDay {
  // A deadline at midnight ends its day.
  const by = parseTimeOfDay(deadline?.by ?? '') || DAY - 1;
  const from = parseTimeOfDay(deadline?.from ?? '') ?? 0;
  const due = zone.instant(day * DAY + by);
  return {
    scheduledTime: zone.instant((from < by ? day : day - 1) * DAY + from),
    scheduledDate: zone.date(due),
    deadline: due,
  };
}
