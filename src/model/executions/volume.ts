import type { BatchStatus } from './batch-status.js';

/** How many rows one job instance has read and rejected, over all its executions. */
export interface Volume {
  instanceId: number;
  /** Its latest execution. */
  executionId: number;
  batchStatus: BatchStatus;
  /** When it was first started. */
  createTime: Date;
  /** Its chunk steps that have committed, in the order in which they began. */
  steps: StepVolume[];
}

/** Each row counts once, however often the step was restarted and however it was partitioned. */
export interface StepVolume {
  stepName: string;
  batchStatus: BatchStatus;
  /** With the records that could not be read. */
  read: number;
  /** Rejected or skipped. */
  rejected: number;
}
