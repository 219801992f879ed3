import { parseDuration } from '../../model/values/duration.js';
import type { OccurrenceRecord } from '../../repository/timers/firings.js';
import type { Turn } from './turn.js';

/** How many attempts beyond its retries a call gets when it is cut off, so that one that kills its worker is given up. */
const EXTRA_ATTEMPTS = 3;

/** Closes the runs that have ended, or sets the time of their next attempt. `isRealTime` is false under a test's clock. */
export function settleRuns(turn: Turn, isRealTime: boolean): void {
  for (const run of turn.active) {
    if (run.executionId !== null) settleJob(turn, run, isRealTime);
    else if (run.state === 'ended' || (run.attempts > 0 && run.state === 'pending' && !fitsTarget(turn, run)))
      settleCall(turn, run);
  }
}

function settleJob(turn: Turn, run: OccurrenceRecord, isRealTime: boolean): void {
  const { latest } = run;
  if (!latest) return close(turn, run, turn.now);
  if (latest.endTime === null) {
    // Someone has restarted it by hand, ahead of the retry.
    if (run.state === 'pending') turn.change(run, { state: 'running', dueTime: null });
    return;
  }
  const mayRetry = latest.status === 'FAILED' && latest.restartable && hasRetries(turn, run);
  if (run.state === 'pending' && mayRetry) return;
  const endTime = isRealTime ? latest.endTime : turn.now;
  turn.change(run, { status: latest.status });
  if (mayRetry) retryLater(turn, run, endTime);
  else close(turn, run, endTime);
}

function settleCall(turn: Turn, run: OccurrenceRecord): void {
  const endTime = run.endTime ?? turn.now;
  if (run.status === 'STOPPED' && hasRetries(turn, run, EXTRA_ATTEMPTS)) {
    turn.change(run, { state: 'pending', dueTime: turn.now });
  } else if (run.status === 'FAILED' && hasRetries(turn, run)) {
    retryLater(turn, run, endTime);
  } else {
    // An observer's error is its own: the event was delivered.
    const delivered = run.status === 'COMPLETED' || (run.status === 'FAILED' && turn.timer.definition.kind === 'event');
    turn.change(run, { outcome: delivered ? 'fired' : 'failed' });
    close(turn, run, endTime);
  }
}

/** After an update from a job to a call, or back, the old target's run cannot be retried with the new one. */
function fitsTarget({ timer }: Turn, run: OccurrenceRecord): boolean {
  return (timer.definition.kind === 'job') === (run.executionId !== null);
}

function hasRetries(turn: Turn, run: OccurrenceRecord, extra = 0): boolean {
  const { timer } = turn;
  if (!fitsTarget(turn, run)) return false;
  return (timer.ended ?? 'expired') === 'expired' && run.attempts <= (timer.definition.retry?.times ?? 0) + extra;
}

function retryLater(turn: Turn, run: OccurrenceRecord, endTime: number): void {
  const delay = parseDuration(turn.timer.definition.retry?.delay ?? '0s');
  turn.change(run, { state: 'pending', dueTime: endTime + delay });
}

function close(turn: Turn, run: OccurrenceRecord, endTime: number): void {
  turn.change(run, { state: 'done', dueTime: null, endTime });
  turn.lastEnd = Math.max(turn.lastEnd ?? endTime, endTime);
}
