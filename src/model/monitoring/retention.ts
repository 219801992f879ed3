/** How long history is kept. */
export interface Retention {
  /** A duration such as `90d`, counted from the end of an instance's latest execution. */
  olderThan: string;
  /** Also remove instances that could still be restarted. What runs is never removed. */
  force?: boolean;
}

/** What to purge. */
export interface PurgeOptions extends Retention {
  /** Only count. */
  dryRun?: boolean;
  /** Ends the purge after the batch under way, and rejects with the signal's reason. What is removed stays removed. */
  signal?: AbortSignal;
}

/** What a purge removed, or in a dry run would remove. */
export interface PurgeResult {
  instances: number;
  executions: number;
  /** Log lines. */
  logs: number;
  rejects: number;
  /** Rows of the timers' ledger. */
  occurrences: number;
  alerts: number;
  /** Instances that are old enough, but were kept because they can be restarted. */
  keptRestartable: number;
  /** What ended before this instant counts as old. */
  before: Date;
  dryRun: boolean;
}
