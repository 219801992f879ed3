import type { Progress } from '../../model/executions/execution.js';
import type { Metrics } from '../../model/executions/metrics.js';

/** Turns an artifact's reports into a percentage, a rate and the time left. */
export class ProgressMeter {
  readonly #startTime = Date.now();
  /** A restart begins part of the way in, so speed is measured from the first report. */
  #first: { done: number; time: number } | undefined;
  #done = 0;
  #total: number | undefined;

  constructor(private readonly metrics: Metrics) {}

  report(done: number, total: number | undefined): void {
    this.#first ??= { done, time: Date.now() };
    this.#done = done;
    this.#total = total;
  }

  /** Null when nothing was reported or read. */
  read(isComplete = false): Progress | null {
    const { readCount } = this.metrics;
    if (!this.#first && readCount === 0) return null;
    const now = Date.now();
    const total = finite(this.#total);
    const done = this.#first ? (finite(this.#done) ?? 0) : readCount;
    const speed = this.#first ? finite((1000 * (done - this.#first.done)) / (now - this.#first.time)) : null;
    const percent = total === null ? null : Math.min(100, Math.max(0, total > 0 ? (100 * done) / total : 100));
    return {
      done,
      total,
      percent: isComplete && total !== null ? 100 : percent,
      rate: readCount > 0 ? finite((1000 * readCount) / (now - this.#startTime)) : speed,
      secondsLeft:
        !isComplete && total !== null && speed !== null && speed > 0 ? Math.max(0, total - done) / speed : null,
    };
  }
}

function finite(value: number | undefined): number | null {
  return value !== undefined && Number.isFinite(Number(value)) ? Number(value) : null;
}
