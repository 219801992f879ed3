import type { BatchStatus } from './batch-status.js';

/** Which executions to list. They come newest first. */
export interface ExecutionFilter {
  /** A job's file name or its id. */
  job?: string;
  status?: BatchStatus | readonly BatchStatus[];
  instanceId?: number;
  /** Only those created at or after this time. */
  since?: Date;
  /** Only the latest execution of each instance: those that have not been restarted or resumed. */
  latest?: boolean;
  /** Only those with a lower id: the last id of one page gives the next. */
  before?: number;
  /** 50 unless given. */
  limit?: number;
}

/** A page of a list that is read oldest first. */
export interface Page {
  /** Only entries after the one with this id. */
  after?: number;
  /** 1,000 unless given. */
  limit?: number;
}
