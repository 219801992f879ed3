import type { Problem } from '../errors/errors.js';
import type { DeclaredParameter } from './declared-parameter.js';
import type { JobOutline } from './job-outline.js';

/** A job file of the project. */
export interface JobSummary {
  /** The file's name without .xml or .job.ts, by which the job is started. */
  name: string;
  /** The `id` of its `<job>`. Null when the file is too broken to tell. */
  id: string | null;
  file: string;
  /** What keeps it from starting, as far as the XML shows. */
  problems: Problem[];
  /** Those that it declares. With none, it takes any. */
  parameters: DeclaredParameter[];
}

/** A job with its text and its structure. */
export interface JobDescription extends JobSummary {
  xml: string;
  /** Null when the job has problems. */
  outline: JobOutline | null;
}

/** The verdict on one file. Warnings do not make it invalid. */
export interface ValidationResult {
  name: string;
  file: string;
  valid: boolean;
  problems: Problem[];
  warnings: Problem[];
}
