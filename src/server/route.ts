import type { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Runtime } from '../index.js';
import type { Caller, Gate } from './access/gate.js';
import type { EventStreams } from './event-streams.js';
import type { JsonSchema, Schema, ValueOf } from './schemas/schema.js';
import type { ServerSettings } from './server-settings.js';

/** What the routes of one server share. */
export interface ServerParts {
  runtime: Runtime;
  settings: ServerSettings;
  gate: Gate;
  streams: EventStreams;
}

/** The types of what a route's schemas let through. */
export interface Input {
  params?: unknown;
  query?: unknown;
  body?: unknown;
}

/** A request that has passed its route's schemas. */
export interface Call<In extends Input = Input> extends ServerParts {
  params: In['params'];
  query: In['query'];
  body: In['body'];
  request: FastifyRequest;
  reply: FastifyReply;
  /** Absent on the routes that need no credentials. */
  caller: Caller | undefined;
  /** Who makes a change, for the record. */
  by: string;
  /** The path under which the client sees the server, with no slash at its end. */
  base: string;
}

/**
 * Who may use a route. `probe`: anyone, under any host name. `login`: anyone, but not from another site. `read`: any
 * credential. `write`: any but a read-only one.
 */
export type Access = 'probe' | 'login' | 'read' | 'write';

type Schemas = Record<string, JsonSchema>;

/** One operation. Its schemas validate its requests, and describe it in the OpenAPI document. */
export interface Route {
  id: string;
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  summary: string;
  /** The default is `read` for GET, and otherwise `write`. */
  access?: Access;
  params?: Schemas;
  query?: Schemas;
  body?: JsonSchema;
  /** A further form that the body may take, besides JSON. */
  accepts?: 'xml' | 'form';
  /** The default is 200. */
  status?: 201 | 204;
  /** The schema of the answer as JSON. */
  response?: JsonSchema;
  /** The answer's other media type, or its only one. */
  produces?: string;
  /** Gives the answer: text with its type set, the reply itself, or a value to send as JSON. */
  handle(call: Call): unknown;
}

/** The parameters of a path, as their schemas let them through. */
export type ParamsOf<Params> = { [Name in keyof Params]: ValueOf<Params[Name]> };

/** Those of a query, which may be absent unless they have a default. */
export type QueryOf<Query> = Partial<ParamsOf<Query>> & {
  [Name in keyof Query as Query[Name] extends { default: unknown } ? Name : never]: ValueOf<Query[Name]>;
};

/** An answer that is not sent as JSON. */
type OtherAnswer = string | Readable | FastifyReply;

interface TypedRoute<Params extends Schemas, Query extends Schemas, Body, Answer> extends Omit<Route, 'handle'> {
  params?: Params;
  query?: Query;
  body?: Schema<Body>;
  response?: Schema<Answer>;
  handle: (
    call: NoInfer<Call<{ params: ParamsOf<Params>; query: QueryOf<Query>; body: Body }>>,
  ) => NoInfer<Answer | OtherAnswer | Promise<Answer | OtherAnswer>>;
}

/** Types a route's handler by its schemas: it gets what they let through, and must give what they promise. */
export function route<Params extends Schemas, Query extends Schemas, Body, Answer>(
  definition: TypedRoute<Params, Query, Body, Answer>,
): Route {
  return definition;
}

export function accessOf({ access, method }: Route): Access {
  return access ?? (method === 'GET' ? 'read' : 'write');
}
