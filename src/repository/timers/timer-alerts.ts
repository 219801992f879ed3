import type { Store } from '../../database/store.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import type { PassedDeadline } from './deadlines.js';
import type { TimerRecord } from './timers.js';

// Each of these queues its alert in the store's transaction.

/** Raises `job-failed` for an occurrence that failed without an execution, unless it only continues a known failure. */
export async function raiseOccurrenceFailure(
  store: Store,
  { definition }: TimerRecord,
  occurrenceId: number,
  message: string,
): Promise<void> {
  const values = [occurrenceId, jobOf(definition), message];
  await store.query(`select ${store.schema}.raise_occurrence_failure($1, $2, $3)`, values);
}

/** Raises `deadline-missed`, once for each timer and deadline. */
export function raiseMissedDeadline(store: Store, passed: PassedDeadline, message: string): Promise<void> {
  const { timerKey, timerId, deadline, definition, executionId } = passed;
  const job = passed.job ?? jobOf(definition);
  return raise(store, { kind: 'deadline-missed', key: `${timerKey}:${deadline}`, job, executionId, timerId, message });
}

/** Raises `timer-changed`, once for each timer and `cause`. */
export function raiseTimerChange(store: Store, timer: TimerRecord, cause: string, message: string): Promise<void> {
  const key = `${timer.key}:${cause}`;
  const job = jobOf(timer.definition);
  return raise(store, { kind: 'timer-changed', key, job, executionId: null, timerId: timer.id, message });
}

/** Raises `watch-failed`, once for each spell in which a timer's files cannot be listed, or are held back. */
export function raiseWatchFailure(store: Store, timer: TimerRecord, since: number, message: string): Promise<void> {
  const key = `${timer.key}:${since}`;
  const job = jobOf(timer.definition);
  return raise(store, { kind: 'watch-failed', key, job, executionId: null, timerId: timer.id, message });
}

interface TimerAlert {
  kind: 'deadline-missed' | 'timer-changed' | 'watch-failed';
  key: string;
  job: string | null;
  executionId: number | null;
  timerId: string;
  message: string;
}

async function raise(store: Store, { kind, key, job, executionId, timerId, message }: TimerAlert): Promise<void> {
  const values = [kind, key, job, executionId, timerId, message];
  await store.query(`select ${store.schema}.raise_alert($1, $2, $3, $4, $5, $6)`, values);
}

function jobOf({ kind, target }: TimerDefinition): string | null {
  return kind === 'job' ? target : null;
}
