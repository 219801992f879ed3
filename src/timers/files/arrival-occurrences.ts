import type { OccurrenceRecord } from '../../repository/timers/firings.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import { dateOfArrival } from '../deadlines/file-deadlines.js';
import { newOccurrence } from '../firing/firing-values.js';

/** What one look has for the ledger. */
export interface Arrivals {
  /** The files to run, in order. */
  paths: readonly string[];
  /** How many were there before the timer, and are not to be run. */
  ignored: number;
}

/** Each has a millisecond of its own, since the order of runs and their deadlines go by the scheduled time. */
export function arrivalOccurrences(timer: TimerRecord, { paths, ignored }: Arrivals, now: number): OccurrenceRecord[] {
  const reason = 'already there, and existing is "ignore"';
  const rows: Partial<OccurrenceRecord>[] = [
    ...(ignored > 0 ? [{ outcome: 'skipped', reason, count: ignored } as const] : []),
    ...paths.map((file) => ({ file, needsDeadline: true }) as const),
  ];
  const first = Math.max(now, timer.accountedUntil + 1);
  return rows.map((fields, index) => {
    const scheduledDate = dateOfArrival(timer.definition, first + index);
    return newOccurrence(timer, first + index, { cause: 'file', scheduledDate, ...fields });
  });
}
