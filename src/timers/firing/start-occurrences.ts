import { BatchRuntimeError } from '../../model/errors/errors.js';
import { isFatal } from '../../model/errors/fatal.js';
import type { JobParameters } from '../../model/executions/execution.js';
import { SecretKeyError } from '../../model/secrets/keyring.js';
import { Redactor } from '../../model/secrets/redactor.js';
import type { Store } from '../../repository/store.js';
import type { OccurrenceRecord } from '../../repository/timers/firings.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import { reasonOf } from '../reason.js';
import { type DecryptedTimer, decryptTimer } from '../service/timer-secrets.js';
import type { TimerContext } from '../timer-context.js';
import type { Notice } from './firing-values.js';
import type { OpenOccurrences } from './open-occurrences.js';

// Keeps a transaction short when a timer has a long backlog. The rest follow in its next firing.
const STARTS_PER_FIRING = 50;

interface Attempt {
  occurrence: OccurrenceRecord;
  notice?: Notice;
}

/** Makes the retries that are due, and starts the waiting occurrences that the overlap rule lets through. */
export async function startOccurrences(
  context: TimerContext,
  store: Store,
  timer: TimerRecord,
  given: OpenOccurrences,
  now: number,
): Promise<{ open: OpenOccurrences; notices: Notice[] }> {
  let open = given;
  const notices: Notice[] = [];
  for (let started = 0; started < STARTS_PER_FIRING; started++) {
    const next = nextToStart(timer, open, now);
    if (!next) break;
    const { occurrence, notice } = await makeAttempt(context, store, timer, next, now);
    open = open.map((other) => (other === next ? occurrence : other));
    if (notice) notices.push(notice);
  }
  return { open, notices };
}

/** The occurrence that may start now, if there is one. */
export function nextToStart(timer: TimerRecord, open: OpenOccurrences, now: number): OccurrenceRecord | undefined {
  const retry = open.inPhase('pending').find((pending) => (pending.dueTime ?? now) <= now && mayStart(timer, pending));
  if (retry) return retry;
  const { active } = open;
  const isBusy = active.length > 0 || open.hasManualRestart;
  const isBackfilling = active.some(({ cause }) => cause === 'backfill');
  const isFree = ({ cause }: OccurrenceRecord): boolean =>
    timer.definition.overlap === 'allow' ? cause !== 'backfill' || !isBackfilling : !isBusy;
  const waiting = open.inPhase('waiting').filter((occurrence) => mayStart(timer, occurrence) && isFree(occurrence));
  return waiting.sort((a, b) => a.scheduledTime - b.scheduledTime)[0];
}

/** A pause holds back all but what someone has asked for by hand. A withdrawn timer starts nothing until it is back. */
export function mayStart(timer: TimerRecord, { cause }: OccurrenceRecord): boolean {
  if (timer.ended === 'withdrawn') return false;
  return !timer.paused || cause === 'manual' || cause === 'backfill';
}

/** Queues the job in this transaction. A call is only recorded as this worker's, to be made once that has committed. */
export async function makeAttempt(
  context: TimerContext,
  store: Store,
  stored: TimerRecord,
  occurrence: OccurrenceRecord,
  now: number,
): Promise<Attempt> {
  // Without the key this throws before anything is recorded, so the occurrence waits for a process that has it.
  const timer = decryptTimer(stored, context);
  const { kind, parameters, secretNames } = timer.definition;
  const running: OccurrenceRecord = {
    ...occurrence,
    outcome: 'fired',
    phase: 'running',
    dueTime: null,
    attempts: occurrence.attempts + 1,
    firedTime: occurrence.firedTime ?? now,
  };
  if (kind !== 'job') return { occurrence: { ...running, batchStatus: 'STARTED', workerId: context.workerId } };
  try {
    return await queueJob(context, store, timer, running);
  } catch (error) {
    if (!(error instanceof BatchRuntimeError) || error instanceof SecretKeyError || isFatal(error)) throw error;
    return refused(running, reasonOf(error, new Redactor(parameters, secretNames)));
  }
}

/** Whether a changed occurrence is one for which `makeAttempt` has recorded a call. */
export function isNewCall({ phase, executionId }: OccurrenceRecord): boolean {
  return phase === 'running' && executionId === null;
}

async function queueJob(
  { jobs }: TimerContext,
  store: Store,
  timer: DecryptedTimer,
  occurrence: OccurrenceRecord,
): Promise<Attempt> {
  const { id: timerId, definition } = timer;
  const { latestExecution, attempts, by } = occurrence;
  if (latestExecution) {
    await jobs.restart(store, latestExecution.id, { timerId, startedBy: `timer:${timerId}` });
    const message = `restarts execution ${latestExecution.id}: retry ${attempts - 1} of ${definition.retry?.times}`;
    return { occurrence, notice: { level: 'info', message } };
  }
  const origin = { timerId, startedBy: by ?? `timer:${timerId}` };
  const executionId = await jobs.start(store, definition, jobParameters(timer, occurrence), origin);
  return { occurrence: { ...occurrence, executionId } };
}

function jobParameters({ id, definition }: DecryptedTimer, occurrence: OccurrenceRecord): JobParameters {
  const { info } = definition;
  return {
    ...(info !== null && { timerInfo: typeof info === 'string' ? info : JSON.stringify(info) }),
    ...definition.parameters,
    ...(occurrence.file !== null && { file: occurrence.file }),
    ...(occurrence.fileVersion !== null && { timerFileVersion: occurrence.fileVersion }),
    timerId: id,
    scheduledTime: new Date(occurrence.scheduledTime).toISOString(),
    scheduledDate: occurrence.scheduledDate,
  };
}

/** An occurrence whose job could not be restarted has still fired. One whose job never started has failed. */
function refused(occurrence: OccurrenceRecord, why: string): Attempt {
  const isRestart = occurrence.executionId !== null;
  const reason = `could not ${isRestart ? 'restart' : 'start'} the job: ${why}`;
  const done: OccurrenceRecord = { ...occurrence, phase: 'done', reason };
  return {
    occurrence: isRestart ? done : { ...done, outcome: 'failed', firedTime: null },
    notice: { level: 'error', message: reason },
  };
}
