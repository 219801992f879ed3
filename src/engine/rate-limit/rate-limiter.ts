import { fatal } from '../../model/errors/fatal.js';
import { toError } from '../../model/errors/stored-error.js';
import type { StepRun } from '../step/step-run.js';
import type { SharedLimiter } from './shared-limiter.js';

export { WaitCutShort } from './wait-cut-short.js';

/** Says when a step's `processItem` calls may begin. */
export interface RateLimiter {
  /**
   * Takes the permit for one call, which must then begin with no other wait. It gives no promise if a permit is at hand.
   * Those who wait are served in order. It rejects with `WaitCutShort` when `signal` aborts or the step is to end.
   */
  take(signal: AbortSignal): void | Promise<void>;
  /** Holds back all calls on the key if the error of a call carries `retryAfter`. */
  holdBack(error: unknown): void;
  /** Gives back the permits that were not used. It never rejects. */
  close(): Promise<void>;
}

/**
 * The limiter of one attempt at a step or partition. A step with none of these settings gets none: it may have been
 * written for an earlier release, with errors whose `retryAfter` means something else.
 */
export function rateLimiterOf(run: StepRun): RateLimiter | undefined {
  const { chunk, settings } = run.step;
  if (!chunk?.processor) return undefined;
  const { rateLimit, rateLimitKey, itemConcurrency = 1 } = settings;
  return rateLimit || rateLimitKey || itemConcurrency > 1 ? new LazyLimiter(run) : undefined;
}

/** Loads the limiter at the first call, so that no other job pays for it. */
class LazyLimiter implements RateLimiter {
  #limiter: SharedLimiter | undefined;
  #loading: Promise<SharedLimiter> | undefined;

  constructor(private readonly run: StepRun) {}

  take(signal: AbortSignal): void | Promise<void> {
    if (this.#limiter) return this.#limiter.take(signal);
    return (this.#loading ??= this.#load()).then((limiter) => limiter.take(signal));
  }

  holdBack(error: unknown): void {
    this.#limiter?.holdBack(error);
  }

  async close(): Promise<void> {
    // A failure to load was given to the call that asked for it.
    const limiter = await this.#loading?.catch(() => undefined);
    await limiter?.close();
  }

  async #load(): Promise<SharedLimiter> {
    const { SharedLimiter } = await import('./shared-limiter.js').catch((error: unknown) => {
      throw fatal(toError(error));
    });
    const limiter = new SharedLimiter(this.run);
    await limiter.start();
    return (this.#limiter = limiter);
  }
}
