import type { OccurrenceRecord } from '../../repository/timers/firings.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import { dateOfArrival } from '../deadlines/file-deadlines.js';
import { newOccurrence } from '../firing/firing-values.js';
import type { ListedFile } from './file-source.js';

/** What one look has for the ledger. */
export interface Arrivals {
  /** The files to run, in order. */
  files: readonly ListedFile[];
  /** How many were there before the timer, and are not to be run. */
  ignored: number;
}

/** Each has a millisecond of its own, since the order of runs and their deadlines go by the scheduled time. */
export function arrivalOccurrences(timer: TimerRecord, { files, ignored }: Arrivals, now: number): OccurrenceRecord[] {
  const reason = 'already there, and existing is "ignore"';
  const rows: Partial<OccurrenceRecord>[] = [
    ...(ignored > 0 ? [{ outcome: 'skipped', reason, count: ignored } as const] : []),
    ...files.map(({ path, version }) => ({ file: path, fileVersion: version, needsDeadline: true }) as const),
  ];
  const first = Math.max(now, timer.accountedUntil + 1);
  return rows.map((fields, index) => {
    const scheduledDate = dateOfArrival(timer.definition, first + index);
    return newOccurrence(timer, first + index, { cause: 'file', scheduledDate, ...fields });
  });
}
