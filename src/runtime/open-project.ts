import type { EmbeddedPostgres } from '../database/embedded/embedded-postgres.js';
import type { Problem } from '../model/errors/errors.js';
import type { JobDescription, JobSummary, ValidationResult } from '../model/jobs/job-summary.js';
import { checkTimers, timerWarnings } from '../timers/declared/check-timer-files.js';
import { loadProject } from './project.js';
import type { RuntimeOptions } from './runtime-options.js';
import { isBundled } from '../process/package-path.js';

/** The job files of a project, as they are now. */
export interface JobFiles {
  /** A job module's problems are there once it has been loaded, as by `refresh`. */
  list(): JobSummary[];
  /** Loads one job's module, or all, if they have changed. `describe` would otherwise block while it does. */
  refresh(name?: string): Promise<void>;
  /** Throws a NoSuchJobError. A broken job is described too. */
  describe(name: string): JobDescription;
  /** Checks jobs by name or path; or, with none, every job and batch.xml. `xmlOnly` leaves refs unresolved. */
  validate(namesOrFiles: string[], options?: { xmlOnly?: boolean }): Promise<ValidationResult[]>;
}

/** What can be done with a project without connecting to its database. */
export interface ProjectView {
  readonly projectDir: string;
  readonly jobsDir: string;
  readonly jobs: JobFiles;
  /** The faults in declared timers and business calendars. `xmlOnly` loads no code, and so leaves classes out. */
  checkTimers(options?: { xmlOnly?: boolean }): Promise<Problem[]>;
  /** @internal For `validate`: the declared schedules that are valid, and may not mean what their author meant. */
  timerWarnings(options?: { xmlOnly?: boolean }): Promise<Problem[]>;
  /** The URL that is set, or `undefined` for the embedded database or a pool. */
  readonly databaseUrl: string | undefined;
  /** The controls of the embedded database, or `undefined` when the project has another. */
  readonly embedded: Pick<EmbeddedPostgres, 'start' | 'stop' | 'status'> | undefined;
}

/** Reads a project's settings as `createRuntime` does, and connects to nothing. */
export async function openProject(options: RuntimeOptions = {}): Promise<ProjectView> {
  const { settings, catalog, artifacts } = await loadProject(options);
  const { projectDir, jobsDir, database } = settings;
  const { EmbeddedPostgres } = await import('../database/embedded/embedded-postgres.js');
  return {
    projectDir,
    jobsDir,
    jobs: catalog,
    checkTimers: ({ xmlOnly } = {}) => checkTimers(jobsDir, projectDir, xmlOnly ? undefined : artifacts, catalog),
    timerWarnings: ({ xmlOnly } = {}) => timerWarnings(jobsDir, projectDir, xmlOnly ? undefined : artifacts),
    databaseUrl: typeof database === 'string' ? database : undefined,
    embedded: database === undefined && !isBundled ? new EmbeddedPostgres(projectDir) : undefined,
  };
}
