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
    .description('list each job with its last result, its next timeout and its declared parameters')
    .addHelpText('after', examples('jobs', 'jobs --json'))
    .action(async () => {
      const runtime = await session.connect();
      const jobs = await Promise.all((await runtime.jobs.statuses()).map((job) => withNextTimeout(runtime, job)));
      session.output.result(jobs, (style) =>
        jobs.length > 0
          ? [jobsTable(jobs, style), ...parametersTable(jobs, style)].join('\n\n')
          : 'The jobs folder has no job. "batchwright init" writes a first one.',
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

/** Nothing when no job declares any. */
function parametersTable(jobs: JobRow[], style: Style): string[] {
  const rows = jobs.flatMap(({ name, parameters }) =>
    parameters.map((parameter, index) => ({ ...parameter, job: index === 0 ? name : '' })),
  );
  if (rows.length === 0) return [];
  return [
    table(
      rows,
      [
        { title: 'JOB', cell: ({ job }) => job },
        { title: 'PARAMETER', cell: ({ name }) => name },
        { title: 'TYPE', cell: ({ type, choices }) => choices.join('|') || type },
        {
          title: 'DEFAULT',
          cell: (row) => row.default || { text: row.required ? 'required' : 'optional', tint: 'dim' },
        },
        { title: 'DESCRIPTION', cell: ({ description }) => description ?? '' },
      ],
      style,
    ),
  ];
}
