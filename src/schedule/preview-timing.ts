import type { PreviewedTime, PreviewOptions, SchedulePreview } from '../model/timers/timer-schedule.js';
import { describeTiming } from './describe-timing.js';
import { InputFields } from './input-fields.js';
import { parseInstant } from './parse-instant.js';
import { followsClock } from './parse-timing.js';
import { scheduleWarnings } from './schedule-warnings.js';
import type { ScheduledTime, Timing } from './timing.js';
import type { Zone } from './zone.js';

const MAX_COUNT = 10_000;
const MAX_SKIPPED_DAYS = 100;

/** The checked options of a preview. */
export function parsePreviewOptions(
  options: PreviewOptions,
  zone: Zone,
  now: number,
): { after: number; count: number } {
  const fields = new InputFields(options, 'The options', ['after', 'count'], 'INVALID_OPTION');
  return {
    after: fields.has('after') ? parseInstant(fields.any('after'), zone, 'after') : now,
    count: fields.integer('count', 0, MAX_COUNT) ?? 5,
  };
}

/** The first `count` scheduled times after an instant that fire. */
export function firings(timing: Timing, after: number, count: number): ScheduledTime[] {
  const scheduledTimes: ScheduledTime[] = [];
  while (scheduledTimes.length < count) {
    const scheduled = timing.nextFiring(scheduledTimes.at(-1)?.time ?? after);
    if (!scheduled) break;
    scheduledTimes.push(scheduled);
  }
  return scheduledTimes;
}

/** A timing in plain English, with its next times and what its business calendar does to them. */
export function previewTiming(timing: Timing, options: PreviewOptions, now: number): SchedulePreview {
  const { zone, calendar, definition } = timing;
  const { after, count } = parsePreviewOptions(options, zone, now);
  const scheduledTimes = firings(timing, after, count);
  const last = scheduledTimes.at(-1)?.time ?? after;
  const neverFires = count > 0 && scheduledTimes.length === 0 && followsClock(definition.schedules[0]);
  return {
    summary: describeTiming(definition),
    timezone: zone.name,
    nextTimeouts: scheduledTimes.map((scheduled) => new Date(scheduled.time)),
    times: [...scheduledTimes, ...skippedDays(timing, after, last)]
      .sort((a, b) => a.time - b.time)
      .map((scheduled) => previewed(scheduled, zone)),
    warnings: [
      neverFires ? `This schedule never fires after ${zone.format(after)}.` : null,
      calendar?.warningFor(zone.day(last)) ?? null,
      ...scheduleWarnings(definition),
    ].filter((warning) => warning !== null),
  };
}

/** The first skipped scheduled time of each closed day. */
function skippedDays(timing: Timing, after: number, until: number): ScheduledTime[] {
  const skipped: ScheduledTime[] = [];
  let scheduled = timing.definition.onClosedDay === 'skip' ? timing.next(after) : null;
  while (scheduled && scheduled.time < until && skipped.length < MAX_SKIPPED_DAYS) {
    if (scheduled.skipped) skipped.push(scheduled);
    scheduled = timing.next(timing.endOfDay(scheduled.time));
  }
  return skipped;
}

function previewed({ time, skipped, movedFrom, reason }: ScheduledTime, zone: Zone): PreviewedTime {
  return {
    time: new Date(time),
    local: zone.format(time),
    effect: skipped ? 'skipped' : movedFrom === undefined ? 'fires' : 'moved',
    reason: reason ?? null,
    movedFrom: movedFrom === undefined ? null : new Date(movedFrom),
  };
}
