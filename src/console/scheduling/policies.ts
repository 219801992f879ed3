import type { ClosedDayRule } from '../../model/timers/timer-schedule.js';
import type { MissedPolicy, OverlapPolicy } from '../../model/timers/timer.js';

/* A timer's options in words, for its form and its details alike. */

export const missedLabels: Record<MissedPolicy, string> = {
  once: 'Run the latest missed time',
  all: 'Run every missed time',
  skip: 'Run none of them',
};

export const overlapLabels: Record<OverlapPolicy, string> = {
  skip: 'Skip this time',
  queue: 'Wait for it to end',
  allow: 'Run beside it',
};

export const closedDayLabels: Record<ClosedDayRule, string> = {
  skip: 'Skip it',
  before: 'Move to the business day before',
  after: 'Move to the business day after',
};
