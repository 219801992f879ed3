import { formatInZone, type OccurrenceOutcome, type TimerOccurrence } from '../../index.js';
import type { Style } from '../terminal/output.js';
import { table, type Tint } from '../terminal/table.js';
import { count, roughly, statusCell } from './formats.js';

const tints: Record<OccurrenceOutcome, Tint> = {
  fired: 'green',
  missed: 'red',
  skipped: 'yellow',
  failed: 'red',
  waiting: 'cyan',
};

export function ledgerTable(
  rows: readonly TimerOccurrence[],
  { timezone, withIds }: { timezone: string | undefined; withIds: boolean },
  style: Style,
): string {
  return table(
    rows,
    [
      { title: 'TIMER', cell: ({ timerId }) => (withIds ? timerId : '') },
      { title: 'SCHEDULED', cell: ({ scheduledTime }) => formatInZone(scheduledTime, timezone) },
      {
        title: 'OUTCOME',
        cell: (row) => ({
          text: row.count > 1 ? `${row.outcome} ×${count(row.count)}` : row.outcome,
          tint: tints[row.outcome],
        }),
      },
      {
        title: 'EXECUTION',
        cell: ({ lastExecutionId, executionId }) => lastExecutionId ?? executionId,
        alignRight: true,
      },
      { title: 'STATUS', cell: ({ batchStatus }) => batchStatus && statusCell(batchStatus) },
      { title: 'FILE', cell: ({ file }) => file },
      { title: 'NOTE', cell: noteOf, elastic: true },
    ],
    style,
  );
}

function noteOf({ reason, cause, by, lateness, attempts, deadlineMissed }: TimerOccurrence): string {
  const saysLate = reason?.includes('late by');
  return [
    cause !== 'schedule' && cause !== 'file' && (by ? `${cause} by ${by}` : cause),
    cause === 'schedule' && !saysLate && lateness !== null && lateness >= 1000 && `${roughly(lateness)} late`,
    attempts > 1 && `${attempts} attempts`,
    deadlineMissed && 'missed its deadline',
    reason,
  ]
    .filter(Boolean)
    .join('; ');
}
