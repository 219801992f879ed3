import picocolors from 'picocolors';
import { expect, test } from 'vitest';
import { ledgerTable } from '../../src/cli/views/ledger-table.js';
import type { TimerOccurrence } from '../../src/index.js';

const scheduledTime = new Date('2027-01-04T02:00Z');
const tenSecondsLate: TimerOccurrence = {
  occurrenceId: 1,
  timerId: 'nightly',
  scheduledTime,
  scheduledDate: '2027-01-04',
  outcome: 'fired',
  reason: null,
  executionId: 1,
  lastExecutionId: 1,
  batchStatus: 'COMPLETED',
  count: 1,
  lastScheduledTime: scheduledTime,
  cause: 'schedule',
  by: null,
  firedTime: new Date('2027-01-04T02:00:10Z'),
  lateness: 10_000,
  attempts: 1,
  deadline: null,
  deadlineMissed: false,
};

test.each([
  [null, '10s late'],
  ['late by 10s', 'late by 10s'],
])('a run whose reason is %s is called late once', (reason, note) => {
  const style = { colors: picocolors.createColors(false), width: Infinity };

  const text = ledgerTable([{ ...tenSecondsLate, reason }], { timezone: 'UTC', withIds: false }, style);

  expect(text.split(/ {2,}/).at(-1)).toBe(note);
});
