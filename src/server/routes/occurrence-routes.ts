import type { HistoryFilter, TimerOccurrence, TimingInput } from '../../index.js';
import { type Call, type QueryOf, route } from '../route.js';
import { arrayOf, boolean, count, described, word } from '../schemas/schema.js';
import {
  backfilledTime,
  backfillRequest,
  calendar,
  occurrence,
  outcome,
  preview,
  previewOptions,
  previewRequest,
} from '../schemas/timer-schemas.js';
import { limit, pageOf } from './paging.js';
import { timerParams as params } from './timer-routes.js';

const historyQuery = {
  outcome: described(arrayOf(outcome), 'The default is all but waiting.'),
  troubled: described(boolean, 'Only those that did not run, did not complete, or passed their deadline.'),
  since: described(word, 'An ISO 8601 time, or a duration before now such as 24h.'),
  until: word,
  limit: limit(100),
  offset: count,
};

export const occurrenceRoutes = [
  route({
    id: 'fireTimer',
    method: 'POST',
    path: '/api/timers/:id/fire',
    summary: 'Fire a timer now, and leave its schedule alone. This confirms a held timer',
    params,
    query: { file: described(word, 'The path of the file to run. A timer with onFile needs it.') },
    response: occurrence,
    handle: ({ runtime, params, query, by }) => runtime.timers.fire(params.id, { by, file: query.file }),
  }),
  route({
    id: 'backfillTimer',
    method: 'POST',
    path: '/api/timers/:id/backfill',
    summary: "Run a timer's past occurrences, oldest first",
    params,
    body: backfillRequest,
    response: arrayOf(backfilledTime),
    handle: ({ runtime, params, body, by }) => runtime.timers.backfill(params.id, { ...body, by }),
  }),
  route({
    id: 'listTimerHistory',
    method: 'GET',
    path: '/api/timers/:id/history',
    summary: "A timer's ledger, newest first, also after the timer is gone",
    params,
    query: historyQuery,
    response: arrayOf(occurrence),
    handle: (call) => historyPage(call, (filter) => call.runtime.timers.history(call.params.id, filter)),
  }),
  route({
    id: 'listOccurrences',
    method: 'GET',
    path: '/api/occurrences',
    summary: 'The ledger of all timers, newest first',
    query: historyQuery,
    response: arrayOf(occurrence),
    handle: (call) => historyPage(call, (filter) => call.runtime.timers.history(filter)),
  }),
  route({
    id: 'previewTimer',
    method: 'GET',
    path: '/api/timers/:id/preview',
    summary: "A timer's schedule in plain English, with its next times",
    params,
    query: previewOptions,
    response: preview,
    handle: ({ runtime, params, query }) => runtime.timers.preview(params.id, query),
  }),
  route({
    id: 'previewSchedule',
    method: 'POST',
    path: '/api/timers/preview',
    summary: 'A schedule in plain English, with its next times. It stores nothing',
    access: 'read',
    body: previewRequest,
    accepts: 'xml',
    response: preview,
    handle: ({ runtime, body: { after, count, ...timing } }) =>
      runtime.timers.preview(timing as TimingInput, { after, count }),
  }),
  route({
    id: 'listCalendars',
    method: 'GET',
    path: '/api/calendars',
    summary: 'The business calendars',
    response: arrayOf(calendar),
    handle: ({ runtime }) => runtime.timers.businessCalendars(),
  }),
];

function historyPage(
  call: Call<{ query: QueryOf<typeof historyQuery> }>,
  read: (filter: HistoryFilter) => Promise<TimerOccurrence[]>,
): Promise<TimerOccurrence[]> {
  const { query } = call;
  return pageOf(
    call,
    (limit) => read({ ...query, limit }),
    () => ({ offset: (query.offset ?? 0) + query.limit }),
  );
}
