import { dirname, resolve } from 'node:path';
import { ArtifactLoader } from '../../artifacts/loading/artifact-loader.js';
import { JobCatalog } from '../../catalog/job-catalog.js';
import type { Problem } from '../../model/errors/errors.js';
import { didYouMean } from '../../model/errors/suggestion.js';
import { CalendarFolder } from '../definition/calendar-folder.js';
import { jobsNamedBy } from '../definition/check-target.js';
import { checkTimerParameters } from '../definition/check-timer-parameters.js';
import { type Declaration, Declarations } from './declarations.js';
import { cycleError, findCycle } from '../definition/dependency-graph.js';

/** The faults in a project's `timers.xml` and business calendars. It needs no database and runs none of the code. */
export function checkTimerFiles(jobsDir = 'jobs'): Promise<Problem[]> {
  const folders = { jobsDir: resolve(jobsDir), projectDir: dirname(resolve(jobsDir)) };
  const catalog = new JobCatalog({ ...folders, artifacts: new ArtifactLoader({ ...folders, builtins: {} }) });
  return checkTimers(folders.jobsDir, folders.projectDir, undefined, catalog);
}

/** With `artifacts` it loads the project's code, to check callbacks and static `schedules` too. */
export async function checkTimers(
  jobsDir: string,
  projectDir: string,
  artifacts: ArtifactLoader | undefined,
  catalog: JobCatalog,
): Promise<Problem[]> {
  const calendars = new CalendarFolder(jobsDir, projectDir);
  const declarations = new Declarations(Date.now(), projectDir).readFiles(jobsDir);
  if (artifacts) await declarations.readClasses(artifacts);
  const jobs = catalog.names();
  const definitions = declarations.timers.map((timer) => timer.definition);

  for (const timer of declarations.timers) {
    const { file, line, definition } = timer;
    const { kind, target, businessCalendar } = definition;
    declarations.problems.push(...missingJobs(timer, jobs));
    if (artifacts && kind === 'job') await catalog.refresh(target);
    try {
      if (catalog.isKnown(target)) checkTimerParameters(definition, catalog);
    } catch (error) {
      declarations.note(timer, error);
    }
    const message = kind === 'callback' ? await artifacts?.problemWith(target) : undefined;
    if (message) declarations.problems.push({ file, line, code: 'UNRESOLVED_REF', message });
    if (businessCalendar && !calendars.has(businessCalendar)) {
      await calendars.load(businessCalendar).catch((error: unknown) => declarations.note(timer, error));
    }
    const cycle = findCycle(definition, definitions);
    if (cycle) declarations.note(timer, cycleError(cycle));
  }
  return [...declarations.problems, ...(await calendars.inspect()).problems];
}

/** The declared schedules that are valid, and may not mean what their author meant. */
export async function timerWarnings(
  jobsDir: string,
  projectDir: string,
  artifacts?: ArtifactLoader,
): Promise<Problem[]> {
  const declarations = new Declarations(Date.now(), projectDir).readFiles(jobsDir);
  if (artifacts) await declarations.readClasses(artifacts);
  return declarations.warnings;
}

function missingJobs({ id, file, line, definition }: Declaration, jobs: string[]): Problem[] {
  const named = new Set([...(definition.kind === 'job' ? [definition.target] : []), ...jobsNamedBy(definition)]);
  return [...named]
    .filter((job) => !jobs.includes(job))
    .map((job) => {
      const message = `the timer "${id}" names the job "${job}", which does not exist.${didYouMean(job, jobs)}`;
      return { file, line, code: 'NO_SUCH_JOB', message };
    });
}
