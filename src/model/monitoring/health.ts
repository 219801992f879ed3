/** What `check` tolerates. */
export interface CheckOptions {
  /** How long a timer, a queued execution or an alert may wait before it is a problem. The default is `1m`. */
  grace?: string;
}

/** Something that keeps jobs from running, or alerts from arriving. */
export interface HealthProblem {
  code:
    | 'NO_WORKER'
    | 'JOB_UNSERVED'
    | 'TIMER_OVERDUE'
    | 'DEADLINE_MISSED'
    | 'ALERTS_UNDELIVERED'
    | 'DATABASE_UNSAFE'
    | 'QUEUE_STALLED'
    | 'LEFTOVER_STUCK';
  /** What is wrong and what to do about it. */
  message: string;
  jobName?: string;
  timerId?: string;
  channel?: string;
}

/** The answer of `check`. */
export interface CheckResult {
  ok: boolean;
  problems: HealthProblem[];
}
