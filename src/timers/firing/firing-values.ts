import type { OccurrenceRecord } from '../../repository/timers/firings.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import { Zone } from '../../schedule/zone.js';

/** A line for the log. It goes on from the timer's name, as in `timer "nightly" missed 02:00`. */
export interface Notice {
  level: 'info' | 'warn' | 'error';
  message: string;
}

export function zoneOf({ definition }: Pick<TimerRecord, 'definition'>): Zone {
  return Zone.named(definition.schedules[0].timezone);
}

/** An occurrence that is not saved yet. It waits to be started, unless `fields` gives it an outcome. */
export function newOccurrence(
  timer: TimerRecord,
  scheduledTime: number,
  fields: Partial<OccurrenceRecord>,
): OccurrenceRecord {
  return {
    id: null,
    scheduledTime,
    lastScheduledTime: scheduledTime,
    count: 1,
    scheduledDate: zoneOf(timer).date(scheduledTime),
    cause: 'schedule',
    by: null,
    file: null,
    fileVersion: null,
    outcome: 'waiting',
    reason: null,
    phase: fields.outcome ? 'done' : 'waiting',
    dueTime: null,
    attempts: 0,
    firedTime: null,
    endTime: null,
    batchStatus: null,
    executionId: null,
    workerId: null,
    ...fields,
  };
}
