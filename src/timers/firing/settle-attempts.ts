import { parseDuration } from '../../model/values/duration.js';
import type { OccurrenceRecord } from '../../repository/timers/firings.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import type { OpenOccurrences } from './open-occurrences.js';

/** How many attempts beyond its retries a call gets when it is cut off, so that one that kills its worker is given up. */
const EXTRA_ATTEMPTS = 3;

/** The database stamps executions, so their times mean nothing on a test's manual clock. */
type Clock = 'real' | 'manual';

/** Closes the occurrences whose attempt has ended, or sets the time of their next attempt. */
export function settleAttempts(timer: TimerRecord, open: OpenOccurrences, now: number, clock: Clock): OpenOccurrences {
  return open.map((occurrence) => {
    const { phase, executionId, attempts } = occurrence;
    if (phase === 'waiting' || phase === 'done') return occurrence;
    if (executionId !== null) return settleJob(timer, occurrence, now, clock);
    const hasLostItsTarget = phase === 'pending' && attempts > 0 && !fitsTarget(timer, occurrence);
    return phase === 'ended' || hasLostItsTarget ? settleCall(timer, occurrence, now) : occurrence;
  });
}

function settleJob(timer: TimerRecord, occurrence: OccurrenceRecord, now: number, clock: Clock): OccurrenceRecord {
  const { latestExecution: execution, phase } = occurrence;
  if (!execution) return closed(occurrence, now);
  if (execution.endTime === null) {
    // If it was pending, someone has restarted it by hand, ahead of the retry.
    return phase === 'pending' ? { ...occurrence, phase: 'running', dueTime: null } : occurrence;
  }
  const mayRetry = execution.batchStatus === 'FAILED' && execution.restartable && hasRetries(timer, occurrence);
  if (phase === 'pending' && mayRetry) return occurrence;
  const endTime = clock === 'real' ? execution.endTime : now;
  const ended = { ...occurrence, batchStatus: execution.batchStatus };
  return mayRetry ? awaitingRetry(timer, ended, endTime) : closed(ended, endTime);
}

/**
 * The SQL function `end_timer_call` closes a completed call itself when nothing else follows from its end, which spares
 * most calls a second firing. test/database/sql-twins.test.ts holds the two to the same result.
 */
function settleCall(timer: TimerRecord, occurrence: OccurrenceRecord, now: number): OccurrenceRecord {
  const { batchStatus } = occurrence;
  const endTime = occurrence.endTime ?? now;
  if (batchStatus === 'STOPPED' && hasRetries(timer, occurrence, EXTRA_ATTEMPTS)) {
    return { ...occurrence, phase: 'pending', dueTime: now };
  }
  if (batchStatus === 'FAILED' && hasRetries(timer, occurrence)) return awaitingRetry(timer, occurrence, endTime);
  // An observer's error is its own: the event was delivered.
  const delivered = batchStatus === 'COMPLETED' || (batchStatus === 'FAILED' && timer.definition.kind === 'event');
  return closed({ ...occurrence, outcome: delivered ? 'fired' : 'failed' }, endTime);
}

/** After an update from a job to a call, or back, the old target's occurrence cannot be retried with the new one. */
function fitsTarget({ definition }: TimerRecord, { executionId }: OccurrenceRecord): boolean {
  return (definition.kind === 'job') === (executionId !== null);
}

function hasRetries(timer: TimerRecord, occurrence: OccurrenceRecord, extra = 0): boolean {
  if (!fitsTarget(timer, occurrence) || timer.ended === 'cancelled' || timer.ended === 'withdrawn') return false;
  return occurrence.attempts <= (timer.definition.retry?.times ?? 0) + extra;
}

function awaitingRetry({ definition }: TimerRecord, occurrence: OccurrenceRecord, endTime: number): OccurrenceRecord {
  return { ...occurrence, phase: 'pending', dueTime: endTime + parseDuration(definition.retry?.delay ?? '0s') };
}

function closed(occurrence: OccurrenceRecord, endTime: number): OccurrenceRecord {
  return { ...occurrence, phase: 'done', dueTime: null, endTime };
}
