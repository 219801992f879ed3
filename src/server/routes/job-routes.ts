import type { Timer } from '../../index.js';
import type { StartRequest } from '../../model/api-types.js';
import { route } from '../route.js';
import { execution, givenParameters } from '../schemas/execution-schemas.js';
import { job, jobDetails, validationResult, volume } from '../schemas/job-schemas.js';
import { arrayOf, boolean, closed, described, named, text, wider, word } from '../schemas/schema.js';
import { created, executionQuery, listExecutions } from './execution-routes.js';
import { limit } from './paging.js';

const params = { name: described(word, "The job's file name without .xml.") };

export const jobRoutes = [
  route({
    id: 'listJobs',
    method: 'GET',
    path: '/api/jobs',
    summary: 'Each job, its last result and its next timeout',
    response: arrayOf(job),
    async handle({ runtime }) {
      const [jobs, timers] = await Promise.all([runtime.jobs.statuses(), runtime.timers.list({ paused: false })]);
      return jobs.map((each) => ({ ...each, nextTimeout: nextTimeoutOf(each.name, timers) }));
    },
  }),
  route({
    id: 'getJob',
    method: 'GET',
    path: '/api/jobs/:name',
    summary: 'A job with its XML, outline, parameters and timers',
    params,
    response: jobDetails,
    async handle({ runtime, params }) {
      await runtime.jobs.refresh(params.name);
      const description = runtime.jobs.describe(params.name);
      const { name } = description;
      const [jobs, timers] = await Promise.all([runtime.jobs.statuses(), runtime.timers.list({ job: name })]);
      const lastExecution = jobs.find((each) => each.name === name)?.lastExecution ?? null;
      return { ...description, lastExecution, nextTimeout: nextTimeoutOf(name, timers), timers };
    },
  }),
  route({
    id: 'listJobExecutions',
    method: 'GET',
    path: '/api/jobs/:name/executions',
    summary: "A job's executions, newest first",
    params,
    query: executionQuery,
    response: arrayOf(execution),
    async handle(call) {
      const { runtime, params } = call;
      const executions = await listExecutions(call, params.name);
      // A job whose file is gone keeps its history. One that never was is refused here.
      if (executions.length === 0 && !runtime.jobs.list().some(({ name }) => name === params.name)) {
        await runtime.operator.getRunningExecutions(params.name);
      }
      return executions;
    },
  }),
  route({
    id: 'listVolumes',
    method: 'GET',
    path: '/api/jobs/:name/volumes',
    summary: "The rows that a job's latest instances read and rejected, newest first",
    params,
    query: { limit: limit(40, 1000) },
    response: arrayOf(volume),
    handle: ({ runtime, params, query }) => runtime.jobs.volumes(params.name, query),
  }),
  route({
    id: 'startJob',
    method: 'POST',
    path: '/api/jobs/:name/executions',
    summary: 'Queue a job',
    params,
    body: named(
      'StartRequest',
      closed<StartRequest>({
        parameters: wider(givenParameters),
        idempotencyKey: described(
          text,
          'A second start with this key gives the first. So does the Idempotency-Key header.',
        ),
      }),
    ),
    status: 201,
    response: execution,
    async handle(call) {
      const { runtime, params, body, request, by } = call;
      const idempotencyKey = body.idempotencyKey ?? request.headers['idempotency-key']?.toString();
      return created(call, await runtime.operator.start(params.name, body.parameters, { by, idempotencyKey }));
    },
  }),
  route({
    id: 'validateJobs',
    method: 'GET',
    path: '/api/validate',
    summary: "Check the project's jobs",
    query: {
      job: described(arrayOf(word), 'The default is every job.'),
      xmlOnly: described(boolean, 'Leave refs unresolved.'),
    },
    response: arrayOf(validationResult),
    async handle({ runtime: { jobs }, query: { job = [], xmlOnly } }) {
      for (const name of job) await jobs.refresh(name);
      // `validate` would also take a path, which `describe` refuses.
      const names = new Set(job.map((name) => jobs.describe(name).name));
      return jobs.validate([...names], { xmlOnly });
    },
  }),
];

/** The timers come soonest first. */
function nextTimeoutOf(job: string, timers: Timer[]): Date | null {
  return timers.find((timer) => timer.job === job)?.nextTimeout ?? null;
}
