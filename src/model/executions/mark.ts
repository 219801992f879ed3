import { InvalidInputError } from '../errors/errors.js';
import type { BatchStatus } from './batch-status.js';

/** How far a job has read. */
export interface Mark {
  /** The job's file name without its extension. */
  job: string;
  name: string;
  /** Null until a run has read something and completed. */
  value: unknown;
  /** The execution that moved it there, which may have been purged. Null when a person set it. */
  executionId: number | null;
  setBy: string | null;
  updateTime: Date | null;
  /** The instance that has taken it, and has not moved it yet. */
  holder: MarkHolder | null;
}

/** A job instance that holds a mark. */
export interface MarkHolder {
  /** Its latest execution. */
  executionId: number;
  batchStatus: BatchStatus;
  /** Where the mark goes if it completes. Null if that is not known yet. */
  next: unknown;
}

/** Which of a job's marks to change. */
export interface MarkOptions {
  /** It may be left out when the job has exactly one. */
  name?: string;
  /** Who asks for the change, for the record. */
  by?: string;
}

/** The marks of all jobs. A change is refused while a run holds the mark, and ends an unfinished one's right to restart. */
export interface Marks {
  /** The marks of one job, or of all, by job and name. */
  list(job?: string): Promise<Mark[]>;
  /** The next run reads what comes after `value`. */
  set(job: string, value: unknown, options?: MarkOptions): Promise<Mark>;
  /** Removes a mark, so that the next run reads everything. Gives it as it was. */
  reset(job: string, options?: MarkOptions): Promise<Mark>;
}

const longestName = 200;

export function checkMarkName(name: unknown): string {
  if (typeof name === 'string' && name !== '' && name.length <= longestName && !name.includes('\0')) {
    return name.normalize();
  }
  throw new InvalidInputError('INVALID_ARGUMENT', `A mark's name is text of 1 to ${longestName} characters.`);
}
