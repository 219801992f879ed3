import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';

/** About a minute in all, which outlasts a server's restart. */
const usualPausesMs = [0, 250, 1000, 2000, 4000, 8000, 15_000, 30_000];

/** A stop leaves pauses up to this long, so that a stale connection does not fail a step that is ending its chunk. */
const briefPauseMs = 1000;

export interface RetryOptions {
  /** Ends a long pause. What is under way is left to finish, so that a step which is stopped can commit its chunk. */
  readonly signal?: AbortSignal;
  /** Gets a line for each failure that is tried again. */
  readonly log?: { warn(message: string): void };
  /** The pause before each further try. */
  readonly pausesMs?: readonly number[];
}

/** Counts the failures of one piece of work, and waits between its tries. */
export class Retries {
  #failures = 0;

  constructor(
    private readonly path: string,
    private readonly options: RetryOptions,
  ) {}

  /** Work that has moved forward starts its count again, so that a long transfer survives any number of drops. */
  progressed(): void {
    this.#failures = 0;
  }

  /** Returns when it is time for the next try, and throws if there is to be none. */
  async after(error: unknown): Promise<void> {
    if (codeOf(error) !== 'STORAGE_UNAVAILABLE' || error instanceof FileError) throw error;
    const { signal, log, pausesMs = usualPausesMs } = this.options;
    const pause = pausesMs[this.#failures++];
    if (pause === undefined) throw this.#givenUp(`in ${this.#failures} tries`, error, error);
    log?.warn(`${this.path} cannot be reached, and is tried again: ${messageOf(error)}`);
    await sleep(pause, undefined, pause > briefPauseMs ? { signal } : {}).catch(() => {
      // By this cause the engine knows that the step has stopped, and has not failed.
      throw this.#givenUp('before the step was stopped', error, signal?.reason);
    });
  }

  /** A FileError, since a job that skipped it would lose records. */
  #givenUp(when: string, last: unknown, cause: unknown): FileError {
    const problem = `${this.path} could not be reached ${when}: ${messageOf(last).replace(/\.$/, '')}.`;
    return new FileError('STORAGE_UNAVAILABLE', `${problem} Restart when it is back.`, { cause });
  }
}

/** Does work again for as long as its storage is unavailable, up to a limit. */
export async function retrying<T>(path: string, options: RetryOptions, work: () => Promise<T>): Promise<T> {
  const retries = new Retries(path, options);
  for (;;) {
    try {
      return await work();
    } catch (error) {
      await retries.after(error);
    }
  }
}
