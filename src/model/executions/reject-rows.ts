import type { RejectedRecord } from './execution.js';

/** The header of the CSV in which the command line and the server export rejected records. */
export const rejectColumns = [
  'step',
  'partition',
  'kind',
  'phase',
  'source',
  'line',
  'error',
  'code',
  'message',
  'item',
  'time',
];

/** A record's cells under `rejectColumns`. An item that is not text is written by `toJson`. */
export function rejectRow(record: RejectedRecord, toJson: (item: unknown) => string): unknown[] {
  const { stepName, partition, kind, phase, source, line, error, item, time } = record;
  const itemText = typeof item === 'string' || item === null ? item : toJson(item);
  return [
    stepName,
    partition,
    kind,
    phase,
    source,
    line,
    error.name,
    error.code,
    error.message,
    itemText,
    time.toISOString(),
  ];
}
