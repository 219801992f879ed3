import { settlesWithin } from '../../process/wakeup.js';
import { HttpError } from '../http-error.js';
import { route } from '../route.js';
import { worker } from '../schemas/execution-schemas.js';
import { arrayOf, named, oneOf, record } from '../schemas/schema.js';

const READY_WITHIN = 3000;
const health = named('Health', record<{ status: 'ok' }>({ status: oneOf(['ok']) }));

export const clusterRoutes = [
  route({
    id: 'listWorkers',
    method: 'GET',
    path: '/api/workers',
    summary: 'The processes that hold a lease, newest first',
    response: arrayOf(worker),
    handle: ({ runtime }) => runtime.workers(),
  }),
  route({
    id: 'streamEvents',
    method: 'GET',
    path: '/api/events',
    summary: 'Hints of changes in the whole cluster, as server-sent events',
    produces: 'text/event-stream',
    handle({ streams, gate, request, reply, caller }) {
      const mayEnd = caller?.via === 'session' || caller?.via === 'application';
      const isValid = async (): Promise<boolean> => !mayEnd || (await gate.identify(request)) !== undefined;
      streams.open(reply, { expires: caller?.expires ?? null, isValid });
    },
  }),
  route({
    id: 'getHealth',
    method: 'GET',
    path: '/healthz',
    summary: 'Whether the process answers',
    access: 'probe',
    response: health,
    handle: () => ({ status: 'ok' }) as const,
  }),
  route({
    id: 'getReadiness',
    method: 'GET',
    path: '/readyz',
    summary: 'Whether the database answers and work can flow. If not, the status is 503',
    access: 'probe',
    response: health,
    async handle({ runtime }) {
      const noAnswer = 'The database does not answer.';
      const asked = runtime.obstacle().catch(() => noAnswer);
      const obstacle = (await settlesWithin(asked, READY_WITHIN)) ? await asked : noAnswer;
      if (obstacle) throw new HttpError(503, 'DATABASE_UNAVAILABLE', obstacle);
      return { status: 'ok' } as const;
    },
  }),
];
