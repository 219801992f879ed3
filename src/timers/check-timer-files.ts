import { dirname, resolve } from 'node:path';
import { JobIndex } from '../catalog/job-index.js';
import type { Problem } from '../model/errors.js';
import { didYouMean } from '../model/suggestion.js';
import { CalendarFolder } from './calendar-folder.js';
import { Declarations } from './declarations.js';
import { cycleError, findCycle } from './dependency-graph.js';

/** The faults in a project's `timers.xml` and business calendars. It needs no database and runs none of the code. */
export async function checkTimerFiles(jobsDir = 'jobs'): Promise<Problem[]> {
  const [folder, projectDir] = [resolve(jobsDir), dirname(resolve(jobsDir))];
  const calendars = new CalendarFolder(folder, projectDir);
  const declarations = new Declarations(Date.now()).readFiles(folder, projectDir);
  const jobs = new JobIndex(folder, projectDir).all().map((file) => file.name);
  const definitions = declarations.timers.map((timer) => timer.definition);

  for (const timer of declarations.timers) {
    const { file, line, definition } = timer;
    const { kind, target, businessCalendar } = definition;
    if (kind === 'job' && !jobs.includes(target)) {
      const message = `the timer "${timer.id}" starts the job "${target}", which does not exist.${didYouMean(target, jobs)}`;
      declarations.problems.push({ file, line, code: 'NO_SUCH_JOB', message });
    }
    if (businessCalendar && !calendars.has(businessCalendar)) {
      await calendars.load(businessCalendar).catch((error: unknown) => declarations.note(timer, error));
    }
    const cycle = findCycle(definition, definitions);
    if (cycle) declarations.note(timer, cycleError(cycle));
  }
  return [...declarations.problems, ...(await calendars.inspect()).problems];
}
