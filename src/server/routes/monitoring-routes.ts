import { route } from '../route.js';
import { alert, alertKind, checkResult, purgeRequest, purgeResult } from '../schemas/monitoring-schemas.js';
import { arrayOf, boolean, count, described, word } from '../schemas/schema.js';
import { limit, pageOf } from './paging.js';
import { since, sinceOf } from './since.js';

export const monitoringRoutes = [
  route({
    id: 'check',
    method: 'GET',
    path: '/api/check',
    summary: 'Whether a worker is alive, timers fire on time and alerts arrive. The status is 200 either way',
    query: { grace: described(word, 'How long something may wait before it is a problem. The default is 1m.') },
    response: checkResult,
    handle: ({ runtime, query }) => runtime.check(query),
  }),
  route({
    id: 'listAlerts',
    method: 'GET',
    path: '/api/alerts',
    summary: 'Alerts with their deliveries, newest first',
    query: {
      job: word,
      kind: alertKind,
      executionId: count,
      timerId: word,
      since,
      undelivered: boolean,
      limit: limit(100),
      offset: count,
    },
    response: arrayOf(alert),
    handle(call) {
      const { runtime, query } = call;
      const filter = { ...query, since: query.since === undefined ? undefined : sinceOf(query.since) };
      return pageOf(
        call,
        (limit) => runtime.alerts.list({ ...filter, limit }),
        () => ({ offset: (query.offset ?? 0) + query.limit }),
      );
    },
  }),
  route({
    id: 'purge',
    method: 'POST',
    path: '/api/purge',
    summary: 'Remove old executions with their logs and rejects, old ledger rows and old alerts',
    body: purgeRequest,
    response: purgeResult,
    handle: ({ runtime, body }) => runtime.purge(body),
  }),
  route({
    id: 'getMetrics',
    method: 'GET',
    path: '/metrics',
    summary: "The cluster's metrics, for Prometheus",
    produces: 'text/plain',
    async handle({ runtime, reply }) {
      const metrics = await runtime.metrics();
      reply.type('text/plain; version=0.0.4; charset=utf-8');
      return metrics;
    },
  }),
];
