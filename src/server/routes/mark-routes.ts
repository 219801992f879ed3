import type { Mark, MarkHolder } from '../../index.js';
import { route } from '../route.js';
import { batchStatus } from '../schemas/execution-schemas.js';
import {
  anything,
  arrayOf,
  closed,
  described,
  instant,
  integer,
  named,
  nullable,
  record,
  text,
  word,
} from '../schemas/schema.js';

const holder = record<MarkHolder>({ executionId: integer, batchStatus, next: anything });
const mark = named(
  'Mark',
  record<Mark>({
    job: text,
    name: text,
    value: anything,
    executionId: nullable(integer),
    setBy: nullable(text),
    updateTime: nullable(instant),
    holder: nullable(holder),
  }),
);

const name = described(word, "The job's file name without .xml.");
const params = { name, mark: described(word, "The mark's name, which by default is its step's id.") };

export const markRoutes = [
  route({
    id: 'listMarks',
    method: 'GET',
    path: '/api/jobs/:name/marks',
    summary: 'How far a job has read',
    params: { name },
    response: arrayOf(mark),
    handle: ({ runtime, params }) => runtime.marks.list(params.name),
  }),
  route({
    id: 'setMark',
    method: 'PUT',
    path: '/api/jobs/:name/marks/:mark',
    summary: 'Have the next run read what comes after a value',
    params,
    body: named('MarkRequest', closed<{ value: unknown }>({}, { value: anything })),
    response: mark,
    handle: ({ runtime, params, body, by }) => runtime.marks.set(params.name, body.value, { name: params.mark, by }),
  }),
  route({
    id: 'resetMark',
    method: 'DELETE',
    path: '/api/jobs/:name/marks/:mark',
    summary: 'Have the next run read everything. It gives the mark as it was',
    params,
    response: mark,
    handle: ({ runtime, params, by }) => runtime.marks.reset(params.name, { name: params.mark, by }),
  }),
];
