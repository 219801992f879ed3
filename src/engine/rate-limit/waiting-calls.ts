import { WaitCutShort } from './wait-cut-short.js';

interface Waiter {
  signal: AbortSignal;
  resolve(): void;
  reject(error: Error): void;
}

/** The calls that wait for a permit, in the order in which they came. */
export class WaitingCalls {
  #waiters: Waiter[] = [];
  /** Thousands of calls may share a signal, so each signal gets one listener. */
  readonly #watched = new WeakSet<AbortSignal>();

  get count(): number {
    return this.#waiters.length;
  }

  add(signal: AbortSignal): Promise<void> {
    if (signal.aborted) return Promise.reject(new WaitCutShort());
    if (!this.#watched.has(signal)) {
      this.#watched.add(signal);
      signal.addEventListener('abort', () => this.#dropAborted(), { once: true });
    }
    return new Promise((resolve, reject) => this.#waiters.push({ signal, resolve, reject }));
  }

  admitFirst(): void {
    this.#waiters.shift()?.resolve();
  }

  rejectAll(error: Error): void {
    for (const waiter of this.#waiters.splice(0)) waiter.reject(error);
  }

  #dropAborted(): void {
    const aborted = this.#waiters.filter(({ signal }) => signal.aborted);
    this.#waiters = this.#waiters.filter(({ signal }) => !signal.aborted);
    for (const waiter of aborted) waiter.reject(new WaitCutShort());
  }
}
