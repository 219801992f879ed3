import type { JobCode } from '../artifacts/interfaces/job-code.js';
import { inspectJob, type JobInspection } from '../jsl/job-document.js';
import type { NamedArtifact, Translation } from '../typed/compile/compile-job.js';

/** Where a job comes from: an XML file, a job module, or the `jobs` option. */
export interface JobSource {
  readonly name: string;
  /** As messages show it. */
  readonly file: string;
  inspect(): SourceInspection;
  /** The job's XML, or nothing when it has none. */
  text(): string;
  /** Only a job module has this: what `inspect` would give, if that is known without loading it. */
  known?(): SourceInspection | undefined;
  /** Makes it known. With `insist`, a module that failed to load is tried again though no file has changed. */
  refresh?(insist: boolean): Promise<void>;
  /** Only a typed job has this. */
  code?(): Promise<JobCode>;
}

export interface SourceInspection extends JobInspection {
  /** The built-ins and other refs of a typed job, whose XML does not hold their properties. */
  readonly named?: readonly NamedArtifact[];
}

/** A typed job goes through the same checks as XML that a person wrote. */
export function inspectTranslation({ xml, file, named, problems, warnings }: Translation): SourceInspection {
  const inspection = inspectJob(xml, file);
  return {
    document: inspection.document,
    named,
    problems: [...problems, ...inspection.problems],
    warnings: [...warnings, ...inspection.warnings],
  };
}
