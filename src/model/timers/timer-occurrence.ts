import type { BatchStatus } from '../executions/batch-status.js';

/** Every outcome in the ledger. */
export const occurrenceOutcomes = ['fired', 'missed', 'skipped', 'failed', 'waiting'] as const;

/**
 * `fired`: the job was started or the callback called. `missed`: no worker was up in time. `skipped`: a rule left it
 * out. `failed`: the job could not start, or the callback threw on every attempt. `waiting`: it is queued behind an
 * earlier run and has no outcome yet; `history` lists these only when asked.
 */
export type OccurrenceOutcome = (typeof occurrenceOutcomes)[number];

/** One scheduled time of a timer, or a gap of several, and what became of it. */
export interface TimerOccurrence {
  occurrenceId: number;
  timerId: string;
  scheduledTime: Date;
  /** `YYYY-MM-DD` in the timer's zone. */
  scheduledDate: string;
  outcome: OccurrenceOutcome;
  /** Why it did not simply fire on time. */
  reason: string | null;
  /** The execution that it started. */
  executionId: number | null;
  /** The latest execution of that run, which differs after a restart. */
  lastExecutionId: number | null;
  /** How the job or callback stands now. Null when nothing ran. */
  batchStatus: BatchStatus | null;
  /** How many occurrences the row stands for, from `scheduledTime` to `lastScheduledTime`. */
  count: number;
  lastScheduledTime: Date;
  cause: 'schedule' | 'manual' | 'backfill' | 'dependency' | 'file';
  /** The path of the file that it is for. */
  file?: string;
  /** Who fired or backfilled it. */
  by: string | null;
  firedTime: Date | null;
  /** Milliseconds from `scheduledTime` to `firedTime`. */
  lateness: number | null;
  attempts: number;
  deadline: Date | null;
  deadlineMissed: boolean;
}

/** A past time of a timer, and what a backfill does with it. */
export interface BackfilledTime {
  scheduledTime: Date;
  scheduledDate: string;
  /** `queued` runs in its turn (or would, in a dry run). `done` has already completed or is under way. */
  action: 'queued' | 'done';
  /** Null in a dry run. */
  occurrenceId: number | null;
}

/** A timer that should have fired, or completed, by now. */
export interface OverdueTimer {
  timerId: string;
  kind: 'not-fired' | 'deadline-missed';
  scheduledTime: Date;
  /** Milliseconds past the scheduled time or the deadline. */
  overdueBy: number;
  /** A sentence for an operator. */
  message: string;
}
