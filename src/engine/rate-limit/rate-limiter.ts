import type { StepRun } from '../step-run.js';

/** Says when a step's `processItem` calls may begin. */
export interface RateLimiter {
  /**
   * Takes the permit for one call, which must then begin with no other wait. It gives no promise if a permit is at hand.
   * Those who wait are served in order. It rejects with `WaitCutShort` when `signal` aborts or the step is to end.
   */
  take(signal: AbortSignal): void | Promise<void>;
  /** Holds back all calls on the key if the error of a call carries `retryAfter`. It never rejects. */
  holdBack(error: unknown): Promise<void>;
  /** Gives back the permits that were not used. It never rejects. */
  close(): Promise<void>;
}

/** A call was not made, since its wait was ended. That is no fault of its item, which has yet to be processed. */
export class WaitCutShort extends Error {
  constructor() {
    super('the wait for the rate limit was cut short');
  }
}

/** The limiter of one attempt at a step or partition, if its calls can be limited or held back. */
export function rateLimiterOf(run: StepRun): RateLimiter | undefined {
  void run;
  return undefined;
}
