import { setImmediate as nextTurn } from 'node:timers/promises';
import { isFatal, isUnskippable } from '../../model/errors/fatal.js';
import type { Chunk } from '../../jsl/job.js';
import type { StepRun } from '../step/step-run.js';
import { isAmong } from './exception-classes.js';

export type Verdict = 'skip' | 'retry' | 'rollback' | 'fail';

/** The backoff doubles with each retry in a row, up to this many times the step's `batchwright.retryDelay`. */
const longestBackoff = 32;

/** Decides what becomes of an error of the reader, the processor, the writer or a commit. */
export class ErrorPolicy {
  /** Whether the step can outlive an error, so that each call needs a savepoint to go back to. */
  readonly canRecover: boolean;
  #retriesInARow = 0;

  constructor(
    private readonly run: StepRun,
    private readonly chunk: Chunk,
  ) {
    this.canRecover = chunk.skippable.include.length > 0 || chunk.retryable.include.length > 0;
  }

  /** Retry goes before skip, until the work is being retried: then skip does. A verdict to retry counts as one. */
  judge(error: Error, isRepeat: boolean): Verdict {
    const { chunk, run } = this;
    if (isFatal(error) || run.database.lost) return 'fail';
    const { readSkipCount, processSkipCount, writeSkipCount } = run.totals;
    const { errorClasses } = run.scope;
    const isSkippable = !isUnskippable(error) && isAmong(error, chunk.skippable, errorClasses);
    const maySkip = isSkippable && readSkipCount + processSkipCount + writeSkipCount < chunk.skipLimit;
    const mayRetry = run.carry.retries < chunk.retryLimit && isAmong(error, chunk.retryable, errorClasses);
    const isRetrying = isRepeat || run.carry.replaying > 0;
    if (maySkip && (!mayRetry || isRetrying)) return 'skip';
    // Past the skip-limit a bad item may use up the retries, but only if those have an end.
    if (!mayRetry || (isSkippable && isRetrying && chunk.retryLimit === Infinity)) return 'fail';
    run.carry.retries++;
    return isAmong(error, chunk.noRollback, errorClasses) ? 'retry' : 'rollback';
  }

  /** Waits before a retry. Even with no delay it lets the event loop turn, so that endless retries still see a stop. */
  async backOff(earlierRetries = this.#retriesInARow++, signal?: AbortSignal): Promise<void> {
    const delay = (this.run.step.settings.retryDelay ?? 0) * Math.min(2 ** earlierRetries, longestBackoff);
    await (delay > 0 ? this.run.control.pause(delay, signal) : nextTurn());
  }

  succeeded(): void {
    this.#retriesInARow = 0;
  }
}
