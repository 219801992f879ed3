import { setTimeout as sleep } from 'node:timers/promises';
import type { RateLimit } from '../jsl/job.js';

/** Someone is waiting for the preview, and has by then seen what one period's calls give. */
const longestWait = 5000;

/** Holds a preview's own calls to a step's rate limit. The limit that runs share is stored, so it is left alone. */
export class CallPace {
  /** When the last calls were made, oldest first. */
  readonly #times: number[] = [];

  /** Waits for a call's turn. False if that is too far off. */
  async takeTurn(limit: RateLimit | undefined): Promise<boolean> {
    if (!limit) return true;
    if (this.#times.length >= limit.calls) {
      const wait = this.#times.shift()! + limit.period - performance.now();
      if (wait > longestWait) return false;
      if (wait > 0) await sleep(Math.ceil(wait));
    }
    this.#times.push(performance.now());
    return true;
  }
}
