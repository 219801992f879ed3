import type { PreviewedTime, PreviewOptions, SchedulePreview } from '../model/timers/timer-schedule.js';
import { describeTiming } from './describe-timing.js';
import { InputFields } from './input-fields.js';
import { parseInstant } from './parse-instant.js';
import { followsClock } from './parse-timing.js';
import { scheduleWarnings } from './schedule-warnings.js';
import type { Slot, Timing } from './timing.js';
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

/** The first `count` slots after an instant that fire. */
export function firings(timing: Timing, after: number, count: number): Slot[] {
  const slots: Slot[] = [];
  while (slots.length < count) {
    const slot = timing.nextFiring(slots.at(-1)?.time ?? after);
    if (!slot) break;
    slots.push(slot);
  }
  return slots;
}

/** A timing in plain English, with its next times and what its business calendar does to them. */
export function previewTiming(timing: Timing, options: PreviewOptions, now: number): SchedulePreview {
  const { zone, calendar, definition } = timing;
  const { after, count } = parsePreviewOptions(options, zone, now);
  const slots = firings(timing, after, count);
  const last = slots.at(-1)?.time ?? after;
  const neverFires = count > 0 && slots.length === 0 && followsClock(definition.schedules[0]);
  return {
    summary: describeTiming(definition),
    timezone: zone.name,
    nextTimeouts: slots.map((slot) => new Date(slot.time)),
    times: [...slots, ...skippedDays(timing, after, last)]
      .sort((a, b) => a.time - b.time)
      .map((slot) => previewed(slot, zone)),
    warnings: [
      neverFires ? `This schedule never fires after ${zone.format(after)}.` : null,
      calendar?.warningFor(zone.day(last)) ?? null,
      ...scheduleWarnings(definition),
    ].filter((warning) => warning !== null),
  };
}

/** The first skipped slot of each closed day. */
function skippedDays(timing: Timing, after: number, until: number): Slot[] {
  const skipped: Slot[] = [];
  let slot = timing.definition.onClosedDay === 'skip' ? timing.next(after) : null;
  while (slot && slot.time < until && skipped.length < MAX_SKIPPED_DAYS) {
    if (slot.skipped) skipped.push(slot);
    slot = timing.next(timing.endOfDay(slot.time));
  }
  return skipped;
}

function previewed({ time, skipped, movedFrom, reason }: Slot, zone: Zone): PreviewedTime {
  return {
    time: new Date(time),
    local: zone.format(time),
    effect: skipped ? 'skipped' : movedFrom === undefined ? 'fires' : 'moved',
    reason: reason ?? null,
    movedFrom: movedFrom === undefined ? null : new Date(movedFrom),
  };
}
