import { Ajv, type ErrorObject, type Options } from 'ajv';
import { didYouMean } from '../model/errors/suggestion.js';
import { badRequest } from './http-error.js';
import type { Input, Route } from './route.js';
import { closedObjectOf, type JsonSchema } from './schemas/schema.js';

const options: Options = { strict: false, validateFormats: false, validateSchema: false, verbose: true };
// The server's own, so that an application's settings for its validator change nothing here.
const forBody = new Ajv(options);
const forUrl = new Ajv({ ...options, coerceTypes: 'array', useDefaults: true });

/** The parts of a request as a route's schemas type them. Throws what is wrong with the first that does not fit. */
export function checkInput(route: Route, given: Required<Input>): Required<Input> {
  const schemas = schemasOf(route);
  return {
    params: check(forUrl, schemas.params, { ...(given.params as object) }, 'The path'),
    // A page may be opened with any query that a link carries.
    query: route.path.startsWith('/api/') ? check(forUrl, schemas.query, queryOf(route, given.query), 'The query') : {},
    body: check(forBody, schemas.body, given.body, 'The body'),
  };
}

/** Ajv keeps what it has compiled by the schema's identity. */
const schemasByRoute = new WeakMap<Route, Record<keyof Input, JsonSchema>>();

function schemasOf(route: Route): Record<keyof Input, JsonSchema> {
  const { params = {}, query = {}, body = closedObjectOf({}) } = route;
  const schemas = schemasByRoute.get(route) ?? { params: { properties: params }, query: closedObjectOf(query), body };
  schemasByRoute.set(route, schemas);
  return schemas;
}

/** An empty value counts as absent, as a form sends it, and a list may be written `a,b`, in any case. */
function queryOf({ query = {} }: Route, given: unknown): object {
  const entries = Object.entries(given as Record<string, string | string[]>).filter(([, value]) => value !== '');
  return Object.fromEntries(
    entries.map(([name, value]) => {
      const words = (query[name]?.items as { enum?: string[] } | undefined)?.enum;
      const spelled = (word: string): string =>
        words?.find((each) => each.toLowerCase() === word.toLowerCase()) ?? word;
      return [name, words ? String(value).split(',').map(spelled) : value];
    }),
  );
}

function check(ajv: Ajv, schema: JsonSchema, value: unknown, whole: string): unknown {
  const validate = ajv.compile(schema);
  if (validate(value)) return value;
  // Of a value that fits none of several forms, the error that lies deepest is about the form that was meant.
  const [error] = (validate.errors ?? []).toSorted((a, b) => depthOf(b) - depthOf(a));
  throw badRequest(error ? describe(error, whole) : `${whole} is not valid.`);
}

/** At one place, a wrong type says less than any other fault, and "fits no form" says least. */
function depthOf({ instancePath, keyword }: ErrorObject): number {
  if (keyword === 'anyOf') return instancePath.length - 0.5;
  return keyword === 'type' ? instancePath.length : instancePath.length + 0.5;
}

/** It never quotes a value, which may be a secret. */
function describe({ instancePath, keyword, params, message, parentSchema }: ErrorObject, whole: string): string {
  const subject = instancePath.slice(1, 200).replaceAll('/', '.') || whole;
  if (keyword === 'additionalProperties') {
    const name = String(params.additionalProperty).slice(0, 100);
    const known = Object.keys(parentSchema?.properties as object);
    return `${subject} has "${name}", which is unknown.${didYouMean(name, known) || ` It takes ${known.join(', ') || 'nothing'}.`}`;
  }
  if (keyword === 'required') return `${subject} needs "${String(params.missingProperty)}".`;
  if (keyword === 'enum')
    return `${subject} must be one of ${(params.allowedValues as unknown[]).filter(Boolean).join(', ')}.`;
  if (keyword === 'type') return `${subject} must be of type ${[params.type as string].flat().join(' or ')}.`;
  if (keyword === 'pattern') return `${subject} is not valid. ${String(parentSchema?.description ?? '')}`.trim();
  return `${subject} ${message}.`;
}
