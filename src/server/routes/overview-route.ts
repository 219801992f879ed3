import type { BatchStatus, JobExecution, Runtime, TimerOccurrence } from '../../index.js';
import type { ApiOverview } from '../../model/api-types.js';
import { runningStatuses } from '../../model/executions/batch-status.js';
import { route } from '../route.js';
import { execution, worker } from '../schemas/execution-schemas.js';
import { jobSummary } from '../schemas/job-schemas.js';
import { healthProblem } from '../schemas/monitoring-schemas.js';
import {
  arrayOf,
  boolean,
  described,
  instant,
  integer,
  mapOf,
  named,
  record,
  wider,
  withDefault,
} from '../schemas/schema.js';
import { occurrence, timer } from '../schemas/timer-schemas.js';
import { limit } from './paging.js';
import { since, sinceOf } from './since.js';

const overview = named(
  'Overview',
  record<ApiOverview>({
    now: instant,
    since: described(instant, 'Where didNotRun and recent begin.'),
    limit: integer,
    running: arrayOf(execution),
    failed: described(arrayOf(execution), 'At any time, and not yet restarted, resumed or abandoned.'),
    stopped: described(arrayOf(execution), 'At any time, and not yet restarted or abandoned.'),
    recent: arrayOf(execution),
    didNotRun: arrayOf(occurrence),
    upcoming: arrayOf(timer),
    workers: arrayOf(worker),
    problems: arrayOf(healthProblem),
    brokenJobs: arrayOf(jobSummary),
    more: wider(described(mapOf(boolean), 'Which lists were cut at the limit.')),
  }),
);

export const overviewRoute = route({
  id: 'getOverview',
  method: 'GET',
  path: '/api/overview',
  summary: 'What runs, what failed, what did not run and what is due next',
  query: { since: withDefault(since, '24h'), limit: limit(20, 200) },
  response: overview,
  handle: ({ runtime, query }) => overviewOf(runtime, sinceOf(query.since), query.limit),
});

async function overviewOf(runtime: Runtime, since: Date, limit: number): Promise<ApiOverview> {
  const { operator, timers, jobs } = runtime;
  const unresolved = (status: BatchStatus): Promise<JobExecution[]> =>
    operator.listExecutions({ status, latest: true, limit: limit + 1 });
  const [running, failed, stopped, recent, didNotRun, soonest, workers, { problems }] = await Promise.all([
    operator.listExecutions({ status: runningStatuses, limit: limit + 1 }),
    unresolved('FAILED'),
    unresolved('STOPPED'),
    operator.listExecutions({ since, limit: limit + 1 }),
    notRun(runtime, since, limit + 1),
    timers.list({ paused: false, limit: limit + 1 }),
    runtime.workers(),
    runtime.check(),
    jobs.refresh(),
  ]);
  const upcoming = soonest.filter(({ nextTimeout }) => nextTimeout !== null);
  const lists = { running, failed, stopped, recent, didNotRun, upcoming };
  // Each list was read with one entry to spare, which tells whether there are more.
  const more = Object.fromEntries(Object.entries(lists).map(([name, list]) => [name, list.length > limit]));
  for (const list of Object.values(lists)) list.splice(limit);
  return {
    now: new Date(),
    since,
    limit,
    ...lists,
    workers,
    problems,
    brokenJobs: jobs.list().filter((job) => job.problems.length > 0),
    more: more as ApiOverview['more'],
  };
}

/** A run that started and then failed is among the failed executions, so it is here only if it is late too. */
async function notRun({ timers }: Runtime, since: Date, limit: number): Promise<TimerOccurrence[]> {
  const [unstarted, troubled] = await Promise.all([
    timers.history({ outcome: ['missed', 'skipped', 'failed'], since, limit }),
    timers.history({ outcome: ['fired', 'waiting'], troubled: true, since, limit: 10 * limit }),
  ]);
  const late = troubled.filter(({ deadlineMissed }) => deadlineMissed);
  return [...unstarted, ...late].sort((a, b) => b.scheduledTime.getTime() - a.scheduledTime.getTime());
}
