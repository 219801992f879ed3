import { Readable } from 'node:stream';
import { formatCsvRow, type RejectedRecord } from '../../index.js';
import { rejectColumns, rejectRow } from '../../model/executions/reject-rows.js';
import { shownJson } from '../../model/values/shown-json.js';
import { type Call, route } from '../route.js';
import { logEntry, rejectedRecord } from '../schemas/execution-schemas.js';
import { arrayOf, count, described } from '../schemas/schema.js';
import { executionParams as params, type OfExecution } from './execution-routes.js';
import { prefers } from './negotiation.js';
import { limit, pageOf } from './paging.js';

const CSV_PAGE = 1000;

const query = { after: described(count, 'Only entries after the one with this id.'), limit: limit(1000, 10_000) };

export const outputRoutes = [
  route({
    id: 'listLogs',
    method: 'GET',
    path: '/api/executions/:id/logs',
    summary: "The lines that an execution's artifacts logged, oldest first",
    params,
    query,
    response: arrayOf(logEntry),
    handle: (call) =>
      pageOf(
        call,
        (limit) => call.runtime.operator.getLogs(call.params.id, { ...call.query, limit }),
        ({ logId }) => ({ after: logId }),
      ),
  }),
  route({
    id: 'listRejects',
    method: 'GET',
    path: '/api/executions/:id/rejects',
    summary: 'The records that an execution rejected or skipped, oldest first',
    params,
    query,
    response: arrayOf(rejectedRecord),
    produces: 'text/csv',
    handle: (call) =>
      prefers(call, 'csv')
        ? rejectsAsCsv(call)
        : pageOf(
            call,
            (limit) => call.runtime.operator.getRejects(call.params.id, { ...call.query, limit }),
            ({ rejectId }) => ({ after: rejectId }),
          ),
  }),
  route({
    id: 'downloadRejects',
    method: 'GET',
    path: '/api/executions/:id/rejects.csv',
    summary: 'All the records that an execution rejected or skipped, for a spreadsheet',
    params,
    produces: 'text/csv',
    handle: rejectsAsCsv,
  }),
];

/** The first page is read before the answer begins, so that an unknown execution still gets its 404. */
async function rejectsAsCsv({ runtime, params: { id }, reply }: Call<OfExecution>): Promise<Readable> {
  const read = (after?: number): Promise<RejectedRecord[]> =>
    runtime.operator.getRejects(id, { after, limit: CSV_PAGE });
  async function* rows(first: RejectedRecord[]): AsyncGenerator<string> {
    // Without the byte-order mark, Excel would not read it as UTF-8.
    yield `\uFEFF${formatCsvRow(rejectColumns)}\r\n`;
    for (let page = first; page.length > 0; page = await read(page.at(-1)?.rejectId)) yield page.map(csvRowOf).join('');
  }
  const first = await read();
  reply.type('text/csv; charset=utf-8').header('content-disposition', `attachment; filename="rejects-${id}.csv"`);
  return Readable.from(rows(first), { objectMode: false });
}

function csvRowOf(record: RejectedRecord): string {
  return `${formatCsvRow(rejectRow(record, shownJson))}\r\n`;
}
