import type { Command } from 'commander';
import type { JobStatus, Runtime } from '../../index.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import type { Style } from '../terminal/output.js';
import { table } from '../terminal/table.js';
import { counted, executionStatusCell, localTime, runTime } from '../views/formats.js';

type JobRow = JobStatus & { nextTimeout: Date | null };

export function addJobs(program: Command, session: Session): void {
  program
    .command('jobs')
    .description('list each job with its last result and its next timeout')
    .addHelpText('after', examples('jobs', 'jobs --json'))
    .action(async () => {
      const runtime = await session.connect();
      const jobs = await Promise.all((await runtime.jobs.statuses()).map((job) => withNextTimeout(runtime, job)));
      session.output.result(jobs, (style) =>
        jobs.length > 0 ? jobsTable(jobs, style) : 'The jobs folder has no job. "batchwright init" writes a first one.',
      );
    });
}

async function withNextTimeout({ timers }: Runtime, job: JobStatus): Promise<JobRow> {
  const [soonest] = await timers.list({ job: job.name, limit: 1 });
  return { ...job, nextTimeout: soonest?.nextTimeout ?? null };
}

function jobsTable(jobs: JobRow[], style: Style): string {
  return table(
    jobs,
    [
      { title: 'JOB', cell: ({ name }) => name },
      {
        title: 'LAST RESULT',
        cell: ({ lastExecution: last }) => (last ? executionStatusCell(last) : { text: 'never run', tint: 'dim' }),
      },
      { title: 'ID', cell: ({ lastExecution }) => lastExecution?.executionId, alignRight: true },
      { title: 'STARTED', cell: ({ lastExecution }) => localTime(lastExecution?.startTime) },
      { title: 'TIME', cell: ({ lastExecution }) => lastExecution && runTime(lastExecution), alignRight: true },
      { title: 'NEXT TIMEOUT', cell: ({ nextTimeout }) => localTime(nextTimeout) },
      {
        title: 'DEFINITION',
        cell: ({ problems: { length } }) =>
          length > 0 ? { text: `${counted(length, 'problem')}: run validate`, tint: 'red' } : '',
      },
    ],
    style,
  );
}
