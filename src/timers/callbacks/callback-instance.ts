import { setImmediate as nextMacrotask } from 'node:timers/promises';
import type { ArtifactContext, JobContext, StepContext } from '../../artifacts/interfaces/artifact-context.js';
import { TypedProperties } from '../../artifacts/properties/typed-properties.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { guarded } from '../../process/process-guard.js';
import { leftoversOutsideStep } from '../../model/executions/leftovers-outside-step.js';
import { Redactor } from '../../model/secrets/redactor.js';
import { storeError } from '../../model/errors/stored-error.js';
import type { Timeout } from '../../model/timers/timer.js';
import type { CallEnd, OccurrenceRecord } from '../../repository/timers/firings.js';
import { reasonOf } from '../reason.js';
import type { TimerContext } from '../timer-context.js';
import type { DecryptedTimer } from '../service/timer-secrets.js';
import { timerView } from '../service/timer-view.js';

export type CallbackContext = Pick<TimerContext, 'artifacts' | 'openResources' | 'log'>;

/** One attempt at an occurrence of a timer that calls code. */
export interface Call {
  timer: DecryptedTimer;
  occurrence: OccurrenceRecord;
  now: number;
}

/** Calls callbacks in another process. */
export interface CallbackRunner {
  callBack(call: Call, signal: AbortSignal, cancel: () => Promise<void>): Promise<CallEnd>;
}

export const CUT_OFF: CallEnd = { batchStatus: 'STOPPED', reason: 'its worker shut down' };

/** Calls a timer's callback. In a process that is batchwright's, an error that it leaves uncaught fails the call. */
export function callBack(
  context: CallbackContext,
  call: Call,
  signal: AbortSignal,
  cancel: () => Promise<void>,
): Promise<CallEnd> {
  const { timer } = call;
  const { target, method, retry } = timer.definition;
  const timeout = timeoutOf(call, signal, cancel);
  const invoke = (instance: object): unknown => {
    const callable: unknown = Reflect.get(instance, method ?? 'timeout');
    if (typeof callable === 'function') return callable.call(instance, timeout) as unknown;
    throw new BatchRuntimeError('INVALID_CALLBACK', `${target} has no method ${method ?? 'timeout'}(timer). Add one.`);
  };
  return new Promise((resolve) => {
    let hasFailed = false;
    const fail = (error: unknown): void => {
      if (hasFailed) return;
      hasFailed = true;
      const attempts = Math.max(timeout.attempt, 1 + (retry?.times ?? 0));
      const what = `${target} threw on attempt ${timeout.attempt} of ${attempts}`;
      resolve(signal.aborted ? CUT_OFF : failureOf(context, timer, what, error));
    };
    guarded(fail, () => withCallback(context, timer, signal, invoke))
      // Node tells of a rejection that no one awaits only once the microtasks have run.
      .then(() => nextMacrotask())
      .then(() => resolve({ batchStatus: 'COMPLETED', reason: null }), fail);
  });
}

/** Logs what a callback or an observer threw, and gives the end of its call. */
export function failureOf(
  { log }: CallbackContext,
  { id, definition }: DecryptedTimer,
  what: string,
  thrown: unknown,
): CallEnd {
  const redactor = new Redactor(definition.parameters, definition.secretNames);
  const reason = `${what}: ${reasonOf(thrown, redactor)}`;
  log.error({ timer: id, err: storeError(thrown, redactor) }, `timer "${id}": ${reason}`);
  return { batchStatus: 'FAILED', reason };
}

export function timeoutOf({ timer, occurrence, now }: Call, signal: AbortSignal, cancel: () => Promise<void>): Timeout {
  return {
    ...timerView(timer, now),
    parameters: { ...timer.definition.parameters, ...(occurrence.file !== null && { file: occurrence.file }) },
    scheduledTime: new Date(occurrence.scheduledTime),
    scheduledDate: occurrence.scheduledDate,
    ...(occurrence.file !== null && { file: occurrence.file }),
    occurrenceId: occurrence.id as number,
    attempt: occurrence.attempts,
    signal,
    cancel,
  };
}

/** Makes a timer's callback, with the timer's parameters as its properties, and frees its connections after `use`. */
export async function withCallback<T>(
  context: CallbackContext,
  { id, definition, declaration }: DecryptedTimer,
  signal: AbortSignal,
  use: (instance: object) => T | Promise<T>,
): Promise<T> {
  const redactor = new Redactor(definition.parameters, definition.secretNames);
  const resources = context.openResources(id, redactor);
  const artifactContext: ArtifactContext = {
    properties: definition.parameters,
    property: new TypedProperties(definition.parameters, `timer "${id}"`),
    job: undefined as unknown as JobContext,
    step: undefined as unknown as StepContext,
    db: resources.db,
    datasource: resources.datasource,
    get log() {
      return resources.logger();
    },
    rejectsOf: resources.rejectsOf,
    leftovers: leftoversOutsideStep(`The callback of timer "${id}"`),
    signal,
    progress: () => undefined,
    warn: (code, message, origin) => resources.logger().warn({ code, ...origin }, message),
    marks: { take: refuseMarks, peek: refuseMarks },
    mask: (text) => redactor.redact(text),
    reject: () => {
      throw new BatchRuntimeError('INVALID_CALLBACK', 'context.reject works only in a step, not in a timer callback.');
    },
  };
  try {
    // A ref that came through the API may name a class, but never a path for the worker to load.
    return await use(await context.artifacts.create(definition.target, artifactContext, { namedOnly: !declaration }));
  } finally {
    await resources.release();
  }
}

function refuseMarks(): Promise<never> {
  return Promise.reject(new BatchRuntimeError('INVALID_CALLBACK', 'context.marks works only in a job.'));
}
