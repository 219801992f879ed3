import { createRuntime, ManualClock, type RuntimeOptions, type Timeout, type TimerService } from 'batchwright';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { databaseUrl, query, uniqueName } from '../support/database.js';
import { type Files, projectFolder } from '../support/project-folder.js';

export const jobXml = (name: string, properties = '') =>
  `<job id="${name}" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">${properties}
     <step id="work"><batchlet ref="work"/></step>
   </job>`;

export interface JobRun {
  job: string;
  parameters: Readonly<Record<string, string>>;
  at: string;
}

/** A project with the jobs extract, prices and report and the callback `probe`, whose behaviour the test sets. */
export function timerProject(files: Files = {}, start: string | null = '2027-01-04T00:00:00Z') {
  const jobs = Object.fromEntries(['extract', 'prices', 'report'].map((name) => [`jobs/${name}.xml`, jobXml(name)]));
  const folder = projectFolder({ ...jobs, ...files });
  const clock = new ManualClock(start ?? undefined);
  const project = {
    ...folder,
    clock,
    schema: uniqueName(),
    runs: [] as JobRun[],
    calls: [] as Timeout[],
    logs: [] as { level: number; msg: string }[],
    onJob: (() => undefined) as (run: JobRun) => unknown,
    onCall: (() => undefined) as (timer: Timeout) => unknown,
    alerts: () =>
      query<{ kind: string; message: string }>(
        `select kind, message from ${project.schema}.alert where timer_id is not null and message like '%imer "%' order by id`,
      ),
    /** A runtime that is only a client. */
    async connect(options: RuntimeOptions = {}) {
      const runtime = await createRuntime({
        database: databaseUrl,
        schema: project.schema,
        jobsDir: folder.jobsDir,
        logger: pino({ level: 'warn' }, { write: (line: string) => project.logs.push(JSON.parse(line)) }),
        ...(start !== null && { clock }),
        artifactFactory(ref, { job }) {
          if (ref === 'probe')
            return { timeout: (timer: Timeout) => project.calls.push(timer) && project.onCall(timer) };
          if (ref !== 'work') return undefined;
          const run = { job: job.jobName, parameters: job.parameters, at: clock.now().toISOString().slice(0, 16) };
          return { process: async () => void (project.runs.push(run) && (await project.onJob(run))) };
        },
        ...options,
      });
      onTestFinished(() => runtime.close());
      return runtime;
    },
    async worker(options: RuntimeOptions = {}) {
      const runtime = await project.connect(options);
      await runtime.start();
      return runtime;
    },
  };
  return project;
}

/** A timer's ledger, oldest first, as lines such as `01-04T02:00 missed x3`. */
export async function ledger(timers: TimerService, id: string): Promise<string[]> {
  return (await timers.history(id))
    .reverse()
    .map(
      (row) => `${row.scheduledTime.toISOString().slice(5, 16)} ${row.outcome}${row.count > 1 ? ` x${row.count}` : ''}`,
    );
}

/** Something for a job or callback to wait on until the test opens it. */
export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => (open = resolve));
  onTestFinished(() => open());
  return { opened, open };
}

export const hourly = { cron: '0 * * * *', timezone: 'UTC' };
export const nightly = { cron: '0 2 * * *', timezone: 'UTC' };
