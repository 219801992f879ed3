import type { Metrics } from '../../model/executions/metrics.js';
import { sumMetrics } from '../../model/executions/metrics.js';
import type { CountedAttempt } from '../../repository/executions/counted-attempts.js';

/** The attempts at a step or partition that were interrupted before this one, in the same run. */
export class EarlierAttempts {
  readonly attempts: readonly CountedAttempt[];
  /** What they committed. A partitioned step sets it from its partitions' attempts. */
  metrics: Metrics;

  constructor(all: readonly CountedAttempt[]) {
    this.attempts = all.filter(({ isInRun }) => isInRun);
    this.metrics = sumMetrics(this.attempts.map(({ metrics }) => metrics));
  }

  get exist(): boolean {
    return this.attempts.length > 0;
  }

  get ids(): number[] {
    return this.attempts.map(({ id }) => id);
  }

  /** The whole run's counts, which go on following `own`. */
  plus(own: Metrics): Readonly<Metrics> {
    if (!this.exist) return own;
    const totals = {};
    for (const name of Object.keys(own) as (keyof Metrics)[]) {
      Object.defineProperty(totals, name, { enumerable: true, get: () => this.metrics[name] + own[name] });
    }
    return totals as Metrics;
  }
}
