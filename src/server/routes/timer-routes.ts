import { NoSuchJobError, type Timer, type TimerChanges, type TimerInput, timerToXml } from '../../index.js';
import { badRequest, HttpError } from '../http-error.js';
import { type Call, type ParamsOf, route } from '../route.js';
import { arrayOf, boolean, count, described, word } from '../schemas/schema.js';
import { timer, timerInput } from '../schemas/timer-schemas.js';
import { asXml, prefers } from './negotiation.js';
import { limit, pageOf } from './paging.js';

export const timerParams = { id: described(word, "The timer's id.") };
type OfTimer = { params: ParamsOf<typeof timerParams> };

const params = timerParams;
const givesTimer = { response: timer, produces: 'application/xml' };
const takesTimer = { body: timerInput, accepts: 'xml' } as const;

export const timerRoutes = [
  route({
    id: 'listTimers',
    method: 'GET',
    path: '/api/timers',
    summary: 'Timers, soonest first. X-Total-Count says how many match',
    query: {
      job: word,
      callback: word,
      event: word,
      paused: boolean,
      search: described(word, 'Text that the id, the target or the description contains.'),
      limit: limit(1000, 10_000),
      offset: count,
    },
    response: arrayOf(timer),
    produces: 'application/xml',
    async handle(call) {
      const { runtime, query, reply } = call;
      const { limit, offset = 0, ...filter } = query;
      const read = (limit: number): Promise<Timer[]> => runtime.timers.list({ ...filter, limit, offset });
      const timers = await pageOf(call, read, () => ({ offset: offset + limit }));
      reply.header('x-total-count', await runtime.timers.count(filter));
      return prefers(call, 'xml')
        ? asXml(call, ['<timers>', ...timers.map(timerToXml), '</timers>\n'].join('\n'))
        : timers;
    },
  }),
  route({
    id: 'createTimer',
    method: 'POST',
    path: '/api/timers',
    summary: 'Create a timer',
    query: {
      secretsFrom: described(word, 'The id of a timer that this one copies. Masked parameters take its values.'),
    },
    ...takesTimer,
    status: 201,
    ...givesTimer,
    async handle(call) {
      const { runtime, query, body, reply, base, by } = call;
      await checkMethod(call, body);
      // The service says what is missing.
      const created = await runtime.timers
        .create(body as TimerInput, { by, secretsFrom: query.secretsFrom })
        .catch(asBadInput);
      reply.header('location', `${base}/api/timers/${encodeURIComponent(created.id)}`);
      return shown(call, created);
    },
  }),
  route({
    id: 'getTimer',
    method: 'GET',
    path: '/api/timers/:id',
    summary: 'A timer',
    params,
    ...givesTimer,
    handle: async (call) => shown(call, await call.runtime.timers.get(call.params.id)),
  }),
  route({
    id: 'replaceTimer',
    method: 'PUT',
    path: '/api/timers/:id',
    summary: 'Replace a timer. What is absent goes back to its default; its target and its pause stay',
    params,
    ...takesTimer,
    ...givesTimer,
    handle: (call) => update(call, true),
  }),
  route({
    id: 'changeTimer',
    method: 'PATCH',
    path: '/api/timers/:id',
    summary: 'Change the given fields of a timer. Null clears one',
    params,
    ...takesTimer,
    ...givesTimer,
    handle: (call) => update(call, false),
  }),
  route({
    id: 'cancelTimer',
    method: 'DELETE',
    path: '/api/timers/:id',
    summary: 'Remove a timer. Its history stays',
    params,
    status: 204,
    handle: ({ runtime, params, by }) => runtime.timers.cancel(params.id, { by }),
  }),
  ...(['pause', 'resume'] as const).map((action) =>
    route({
      id: `${action}Timer`,
      method: 'POST',
      path: `/api/timers/:id/${action}`,
      summary: action === 'pause' ? 'Pause a timer' : 'Resume a timer. The times that passed are recorded as skipped',
      params,
      ...givesTimer,
      handle: async (call) => shown(call, await call.runtime.timers[action](call.params.id, { by: call.by })),
    }),
  ),
];

async function update(call: Call<OfTimer & { body: TimerChanges }>, replace: boolean): Promise<Timer | string> {
  const { runtime, params, body, by } = call;
  const { id, job, callback, method, event } = await runtime.timers.get(params.id);
  if ((body.id ?? id) !== id)
    throw badRequest(`The body's id must be "${id}", as in the path: a timer cannot be renamed.`);
  const keepsTarget = replace && !body.job && !body.callback && !body.event;
  const changes = keepsTarget ? { job, callback, method, event, ...body } : body;
  await checkMethod(call, replace ? changes : { callback, method, ...changes });
  return shown(call, await runtime.timers.update(id, changes, { by, replace }).catch(asBadInput));
}

/**
 * A request may not pick any method of any class: `commandBatchlet` with `process` would run any command. It may repeat
 * a pair that the project's own code or command line has given a timer.
 */
async function checkMethod({ runtime }: Call, { callback, method }: TimerChanges): Promise<void> {
  if (!callback || !method || method === 'timeout') return;
  if ((await runtime.timers.list({ callback })).some((timer) => timer.method === method)) return;
  throw badRequest('Over HTTP, method must be timeout, or one that another timer of this callback already calls.');
}

function shown(call: Call, timer: Timer): Timer | string {
  return prefers(call, 'xml') ? asXml(call, `${timerToXml(timer)}\n`) : timer;
}

/** A 404 would say that the timer is missing, when it is the body that is wrong. */
function asBadInput(error: unknown): never {
  throw error instanceof NoSuchJobError ? new HttpError(400, error.code, error.message) : error;
}
