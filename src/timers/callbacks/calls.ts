import { setMaxListeners } from 'node:events';
import { messageOf } from '../../model/errors/errors.js';
import { isOutage } from '../../model/errors/runtime-errors.js';
import type { Timeout } from '../../model/timers/timer.js';
import { settlesWithin } from '../../process/wakeup.js';
import { type CallEnd, endCall } from '../../repository/timers/firings.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import { type Call, callBack, CUT_OFF, failureOf, timeoutOf } from './callback-instance.js';
import { manualTime, type TimerContext } from '../timer-context.js';
import type { DecryptedTimer } from '../service/timer-secrets.js';

type Observer = (timer: Timeout) => unknown;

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

  start(call: Call): void {
    let giveUp = (): void => undefined;
    const givenUp = new Promise<CallEnd>((resolve) => {
      giveUp = () => resolve(CUT_OFF);
    });
    const attempt = { occurrenceId: call.occurrence.id as number, attempt: call.occurrence.attempts };
    const recorded: Promise<void> = Promise.race([this.#make(call), givenUp])
      .then((end) => this.#record(call.timer, attempt, end))
      .finally(() => this.#running.delete(recorded));
    this.#running.set(recorded, { occurrenceId: attempt.occurrenceId, giveUp });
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

  #make(call: Call): Promise<CallEnd> {
    const { context } = this;
    const { signal } = this.#abort;
    const cancel = (): Promise<void> => this.cancel(call.timer);
    if (call.timer.definition.kind === 'event') return this.#notify(call.timer, timeoutOf(call, signal, cancel));
    return context.callbacks?.callBack(call, signal, cancel) ?? callBack(context, call, signal, cancel);
  }

  async #notify(timer: DecryptedTimer, timeout: Timeout): Promise<CallEnd> {
    const { target } = timer.definition;
    const observers = [...(this.#observers.get(target) ?? [])];
    if (observers.length === 0) return { batchStatus: 'STOPPED', reason: 'its last observer had left' };
    const ends = await Promise.all(
      observers.map(async ({ observer }) => {
        try {
          await observer({ ...timeout, info: structuredClone(timeout.info) });
          return undefined;
        } catch (error) {
          return failureOf(this.context, timer, `an observer of "${target}" threw`, error);
        }
      }),
    );
    return ends.find((end) => end !== undefined) ?? { batchStatus: 'COMPLETED', reason: null };
  }

  async #record(
    timer: TimerRecord,
    { occurrenceId, attempt }: Pick<Timeout, 'occurrenceId' | 'attempt'>,
    end: CallEnd,
  ): Promise<void> {
    const { store, log } = this.context;
    const call = { timerKey: timer.key, occurrenceId, attempt };
    try {
      await store.persistently(() => endCall(store, call, end, manualTime(this.context)));
    } catch (error) {
      const message = `could not record the end of timer "${timer.id}", which may be called again: ${messageOf(error)}`;
      log[isOutage(error) || this.#abort.signal.aborted ? 'warn' : 'error']({ timer: timer.id }, message);
    }
  }
}
