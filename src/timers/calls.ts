import { setMaxListeners } from 'node:events';
import { BatchRuntimeError, messageOf } from '../model/errors.js';
import { Redactor } from '../model/redactor.js';
import { isOutage } from '../model/runtime-errors.js';
import { storeError } from '../model/stored-error.js';
import type { Timeout } from '../model/timer.js';
import { settlesWithin } from '../model/wakeup.js';
import { type CallEnd, endCall, type OccurrenceRecord } from '../repository/timer-turns.js';
import type { TimerRecord } from '../repository/timers.js';
import { withCallback } from './callback-instance.js';
import { reasonOf } from './reason.js';
import { manualTime, type TimerContext } from './timer-context.js';
import { timerView } from './timer-view.js';

type Observer = (timer: Timeout) => unknown;

const CUT_OFF: CallEnd = { status: 'STOPPED', reason: 'its worker shut down' };
/** How long a closing runtime waits for calls before it aborts their signal, and then again before it gives up. */
const GRACE = { beforeAbort: 1000, afterAbort: 4000 };

/** Calls callbacks and observers, outside any transaction, and records how each call ended. */
export class Calls {
  readonly #observers = new Map<string, Set<{ observer: Observer }>>();
  readonly #running = new Map<Promise<void>, { occurrenceId: number; giveUp: () => void }>();
  readonly #abort = new AbortController();

  constructor(
    private readonly context: TimerContext,
    private readonly cancel: (timer: TimerRecord) => Promise<void>,
  ) {
    setMaxListeners(0, this.#abort.signal);
  }

  get events(): string[] {
    return [...this.#observers.keys()];
  }

  get running(): Promise<void>[] {
    return [...this.#running.keys()];
  }

  get occurrenceIds(): number[] {
    return [...this.#running.values()].map(({ occurrenceId }) => occurrenceId);
  }

  observe(event: string, observer: Observer): () => void {
    const entry = { observer };
    this.#observers.set(event, (this.#observers.get(event) ?? new Set()).add(entry));
    return () => {
      const observers = this.#observers.get(event);
      if (observers?.delete(entry) && observers.size === 0) this.#observers.delete(event);
    };
  }

  start(timer: TimerRecord, run: OccurrenceRecord, now: number): void {
    let giveUp = (): void => undefined;
    const givenUp = new Promise<CallEnd>((resolve) => (giveUp = () => resolve(CUT_OFF)));
    const timeout = this.#timeoutOf(timer, run, now);
    const call = timer.definition.kind === 'event' ? this.#notify(timer, timeout) : this.#callBack(timer, timeout);
    const recorded: Promise<void> = Promise.race([call, givenUp])
      .then((end) => this.#record(timer, timeout, end))
      .finally(() => this.#running.delete(recorded));
    this.#running.set(recorded, { occurrenceId: timeout.occurrenceId, giveUp });
  }

  /** A call that does not end in time is recorded as cut off, so that another worker makes it again. */
  async close(): Promise<void> {
    await settlesWithin(Promise.all(this.running), GRACE.beforeAbort);
    this.#abort.abort();
    await settlesWithin(Promise.all(this.running), GRACE.afterAbort);
    this.giveUp();
    await settlesWithin(Promise.all(this.running), GRACE.afterAbort);
  }

  giveUp(): void {
    this.#abort.abort();
    for (const { giveUp } of this.#running.values()) giveUp();
  }

  async #callBack(timer: TimerRecord, timeout: Timeout): Promise<CallEnd> {
    const { target, method, retry } = timer.definition;
    try {
      await withCallback(this.context, timer, timeout.signal, (instance) => {
        const callable: unknown = Reflect.get(instance, method ?? 'timeout');
        if (typeof callable === 'function') return callable.call(instance, timeout) as unknown;
        throw new BatchRuntimeError(
          'INVALID_CALLBACK',
          `${target} has no method ${method ?? 'timeout'}(timer). Add one.`,
        );
      });
      return { status: 'COMPLETED', reason: null };
    } catch (error) {
      if (timeout.signal.aborted) return CUT_OFF;
      const attempts = Math.max(timeout.attempt, 1 + (retry?.times ?? 0));
      return this.#failure(timer, `${target} threw on attempt ${timeout.attempt} of ${attempts}`, error);
    }
  }

  async #notify(timer: TimerRecord, timeout: Timeout): Promise<CallEnd> {
    const { target } = timer.definition;
    const observers = [...(this.#observers.get(target) ?? [])];
    if (observers.length === 0) return { status: 'STOPPED', reason: 'its last observer had left' };
    const ends = await Promise.all(
      observers.map(async ({ observer }) => {
        try {
          await observer({ ...timeout, info: structuredClone(timeout.info) });
          return undefined;
        } catch (error) {
          return this.#failure(timer, `an observer of "${target}" threw`, error);
        }
      }),
    );
    return ends.find((end) => end !== undefined) ?? { status: 'COMPLETED', reason: null };
  }

  #failure({ id, definition }: TimerRecord, what: string, thrown: unknown): CallEnd {
    const redactor = new Redactor(definition.parameters, definition.secretNames);
    const reason = `${what}: ${reasonOf(thrown, redactor)}`;
    this.context.log.error({ timer: id, err: storeError(thrown, redactor) }, `timer "${id}": ${reason}`);
    return { status: 'FAILED', reason };
  }

  async #record(timer: TimerRecord, { occurrenceId, attempt }: Timeout, end: CallEnd): Promise<void> {
    const { store, log } = this.context;
    const call = { timerKey: timer.key, occurrenceId, attempt };
    try {
      await store.persistently(() => endCall(store, call, end, manualTime(this.context)));
    } catch (error) {
      const message = `could not record the end of timer "${timer.id}", which may be called again: ${messageOf(error)}`;
      log[isOutage(error) || this.#abort.signal.aborted ? 'warn' : 'error']({ timer: timer.id }, message);
    }
  }

  #timeoutOf(timer: TimerRecord, run: OccurrenceRecord, now: number): Timeout {
    return {
      ...timerView(timer, now),
      parameters: timer.definition.parameters,
      scheduledTime: new Date(run.scheduledTime),
      scheduledDate: run.scheduledDate,
      occurrenceId: run.id as number,
      attempt: run.attempts,
      signal: this.#abort.signal,
      cancel: () => this.cancel(timer),
    };
  }
}
