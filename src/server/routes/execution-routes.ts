import { type JobExecution, outlineOfXml } from '../../index.js';
import type { RestartRequest } from '../../model/api-types.js';
import { type Call, type ParamsOf, type QueryOf, route } from '../route.js';
import { batchStatus, execution, givenParameters, step } from '../schemas/execution-schemas.js';
import { jobSource } from '../schemas/job-schemas.js';
import { arrayOf, boolean, closed, count, described, integer, named, wider, word } from '../schemas/schema.js';
import { asXml, prefers } from './negotiation.js';
import { limit, pageOf } from './paging.js';
import { since, sinceOf } from './since.js';

export const executionParams = { id: described(integer, "The execution's id.") };
export type OfExecution = { params: ParamsOf<typeof executionParams> };

export const executionQuery = {
  status: arrayOf(batchStatus),
  since,
  instanceId: count,
  latest: described(boolean, 'Only those that have not been restarted or resumed.'),
  before: described(count, 'Only those with a lower id.'),
  limit: limit(50),
};

export function listExecutions(
  call: Call<{ query: QueryOf<typeof executionQuery> }>,
  job?: string,
): Promise<JobExecution[]> {
  const { runtime, query } = call;
  const filter = { ...query, job, since: query.since === undefined ? undefined : sinceOf(query.since) };
  return pageOf(
    call,
    (limit) => runtime.operator.listExecutions({ ...filter, limit }),
    ({ executionId }) => ({ before: executionId }),
  );
}

export function created({ runtime, reply, base }: Call, executionId: number): Promise<JobExecution> {
  reply.header('location', `${base}/api/executions/${executionId}`);
  return runtime.operator.getJobExecution(executionId);
}

const params = executionParams;

export const executionRoutes = [
  route({
    id: 'listExecutions',
    method: 'GET',
    path: '/api/executions',
    summary: 'Executions, newest first',
    query: { job: described(word, "A job's file name or its id."), ...executionQuery },
    response: arrayOf(execution),
    handle: (call) => listExecutions(call, call.query.job),
  }),
  route({
    id: 'getExecution',
    method: 'GET',
    path: '/api/executions/:id',
    summary: 'An execution with its steps',
    params,
    response: execution,
    handle: ({ runtime, params }) => runtime.operator.getJobExecution(params.id),
  }),
  route({
    id: 'listSteps',
    method: 'GET',
    path: '/api/executions/:id/steps',
    summary: "An execution's steps, in the order in which they began",
    params,
    response: arrayOf(step),
    handle: ({ runtime, params }) => runtime.operator.getStepExecutions(params.id),
  }),
  route({
    id: 'listAttempts',
    method: 'GET',
    path: '/api/executions/:id/attempts',
    summary: 'All executions of the same job instance, newest first',
    params,
    response: arrayOf(execution),
    handle: async ({ runtime: { operator }, params }) =>
      operator.getJobExecutions(await operator.getJobInstance(params.id)),
  }),
  route({
    id: 'getExecutionJob',
    method: 'GET',
    path: '/api/executions/:id/job',
    summary: 'The job XML that an execution ran',
    params,
    response: jobSource,
    produces: 'application/xml',
    async handle(call) {
      const { file, xml } = await call.runtime.operator.getJobXml(call.params.id);
      // The text is sent as UTF-8, whatever its file declared.
      if (prefers(call, 'xml')) return asXml(call, xml.replace(/^(<\?xml[^>]*encoding\s*=\s*["'])[^"']*/, '$1UTF-8'));
      return { file, xml, outline: await outlineOfXml(xml) };
    },
  }),
  ...(['stop', 'abandon'] as const).map((action) =>
    route({
      id: `${action}Execution`,
      method: 'POST',
      path: `/api/executions/:id/${action}`,
      summary: action === 'stop' ? 'Ask an execution to stop' : 'Mark an execution as never to be restarted',
      params,
      response: execution,
      async handle({ runtime: { operator }, params, by }) {
        await operator[action](params.id, { by });
        return operator.getJobExecution(params.id);
      },
    }),
  ),
  route({
    id: 'restartExecution',
    method: 'POST',
    path: '/api/executions/:id/restart',
    summary: 'Queue an execution that goes on where this one ended',
    params,
    body: named(
      'RestartRequest',
      closed<RestartRequest>({
        parameters: wider(givenParameters),
        freshParameters: described(
          boolean,
          "Use only the parameters given, instead of laying them over the last execution's.",
        ),
        committed: described(
          arrayOf(word),
          'After COMMIT_IN_DOUBT: the transactions whose rows are in the datasource.',
        ),
        rolledBack: described(arrayOf(word), 'After COMMIT_IN_DOUBT: those whose rows are not there.'),
        acceptLoss: described(boolean, 'After ROWS_LOST or JOB_STATE_INCOMPLETE: go on without what is gone.'),
      }),
    ),
    status: 201,
    response: execution,
    async handle(call) {
      const { runtime, params, body, by } = call;
      const { parameters, freshParameters, ...decisions } = body;
      const options = { ...decisions, by, reuseParameters: !freshParameters };
      return created(call, await runtime.operator.restart(params.id, parameters, options));
    },
  }),
];
