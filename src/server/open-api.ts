import type { ApiProblem } from '../model/api-types.js';
import { sessionCookie } from './access/gate.js';
import { problemType } from './problem.js';
import { accessOf, type Route } from './route.js';
import { fault } from './schemas/job-schemas.js';
import { arrayOf, described, integer, type JsonSchema, named, record, text } from './schemas/schema.js';
import { version } from './version.js';

const problemSchema = named(
  'Problem',
  record<ApiProblem>(
    {
      type: text,
      title: text,
      status: integer,
      detail: text,
      code: described(text, 'Stable, such as DUPLICATE_TIMER.'),
    },
    { problems: arrayOf(fault) },
  ),
);

const securitySchemes = {
  basic: { type: 'http', scheme: 'basic' },
  bearer: { type: 'http', scheme: 'bearer' },
  session: { type: 'apiKey', in: 'cookie', name: sessionCookie },
};

const bodyTypes = { xml: 'application/xml', form: 'application/x-www-form-urlencoded' };

/** The OpenAPI 3.1 document of these routes, for a client that sees them under `base`. */
export function openApiDocument(routesByTag: Record<string, Route[]>, base: string): Record<string, unknown> {
  const paths: Record<string, object> = {};
  for (const [tag, routes] of Object.entries(routesByTag)) {
    for (const route of routes) {
      const path = route.path.replace(/:(\w+)/g, '{$1}');
      paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route, tag) };
    }
  }
  const schemas: Record<string, unknown> = {};
  return {
    openapi: '3.1.0',
    info: { title: 'batchwright', version, description: 'Jobs, executions and timers. A body may hold 1 MiB.' },
    servers: [{ url: base || '/' }],
    security: Object.keys(securitySchemes).map((name) => ({ [name]: [] })),
    tags: Object.keys(routesByTag).map((name) => ({ name })),
    paths: withReferences(paths, schemas),
    components: { schemas, securitySchemes },
  };
}

function operationOf(route: Route, tag: string): object {
  const { id, summary, params = {}, query = {}, body, accepts, status = 200 } = route;
  return {
    operationId: id,
    summary,
    tags: [tag],
    ...(['probe', 'login'].includes(accessOf(route)) && { security: [] }),
    parameters: [...parametersOf(params, 'path'), ...parametersOf(query, 'query')],
    ...(body && {
      requestBody: {
        required: accepts !== undefined || (body.required as string[]).length > 0,
        content: {
          'application/json': { schema: body },
          ...(accepts && { [bodyTypes[accepts]]: { schema: accepts === 'xml' ? text : body } }),
        },
      },
    }),
    responses: {
      [status]: successOf(route),
      default: { description: 'A refusal or a failure', content: { [problemType]: { schema: problemSchema } } },
    },
  };
}

function parametersOf(schemas: Record<string, JsonSchema>, place: 'path' | 'query'): object[] {
  return Object.entries(schemas).map(([name, { description, ...schema }]) => {
    return { name, in: place, required: place === 'path', description, schema };
  });
}

function successOf({ status, response, produces, query }: Route): object {
  const isPaged = query?.limit !== undefined && response?.type === 'array';
  return {
    description: { 200: 'Success', 201: 'Created', 204: 'Done' }[status ?? 200],
    headers: {
      ...(status === 201 && { Location: { schema: text } }),
      ...(isPaged && { Link: { description: 'The next page, if there is one, as rel="next".', schema: text } }),
    },
    ...((response ?? produces) && {
      content: {
        ...(response && { 'application/json': { schema: response } }),
        ...(produces && { [produces]: { schema: text } }),
      },
    }),
  };
}

/** A copy of `value` in which each named schema is a reference into `components`. */
function withReferences(value: unknown, components: Record<string, unknown>): unknown {
  if (Array.isArray(value)) return value.map((entry) => withReferences(entry, components));
  if (typeof value !== 'object' || value === null) return value;
  const copy = Object.fromEntries(
    Object.entries(value).map(([key, field]) => [key, withReferences(field, components)]),
  );
  if (typeof copy.title !== 'string') return copy;
  components[copy.title] = copy;
  return { $ref: `#/components/schemas/${copy.title}` };
}
