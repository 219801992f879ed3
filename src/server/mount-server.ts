import type { FastifyInstance, FastifyReply, FastifyRequest, onRequestAsyncHookHandler } from 'fastify';
import type { Runtime } from '../index.js';
import { shownJson } from '../model/values/shown-json.js';
import { checkOrigin } from './access/check-origin.js';
import { type Caller, Gate, unauthorized } from './access/gate.js';
import { sendLoginPage } from './access/login-page.js';
import { checkInput } from './check-input.js';
import { serveConsole } from './console-files.js';
import { EventStreams } from './event-streams.js';
import { HttpError } from './http-error.js';
import { sendProblem } from './problem.js';
import { readBody } from './read-body.js';
import { type Access, accessOf, type Route, type ServerParts } from './route.js';
import { allRoutes } from './routes/all-routes.js';
import { isPathPrefix, type ServerSettings } from './server-settings.js';

export const BODY_LIMIT = 1024 * 1024;
const LOGIN_BODY_LIMIT = 16 * 1024;

const safetyHeaders = {
  'cache-control': 'no-store',
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; " +
    "connect-src 'self'; manifest-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
};

const callers = new WeakMap<FastifyRequest, Caller>();

/** Adds the API and the console to a Fastify context. Whatever else is added to that context is closed too. */
export async function mountServer(app: FastifyInstance, runtime: Runtime, settings: ServerSettings): Promise<void> {
  const parts = { runtime, settings, gate: new Gate(runtime, settings), streams: new EventStreams(runtime) };
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  app.setErrorHandler((error, _request, reply) => sendProblem(reply, error, runtime.log));
  app.addHook('onRequest', guard(parts, app.prefix));
  app.addHook('preClose', (done) => {
    parts.streams.close();
    done();
  });
  for (const route of allRoutes) addRoute(app, route, parts);
  await serveConsole(app);
}

export function notFound({ method, url }: FastifyRequest): never {
  const path = url.split('?')[0]?.slice(0, 200);
  throw new HttpError(404, 'NOT_FOUND', `There is no ${method} ${path}. /api/openapi.json lists the routes.`);
}

/** It runs before a body is read, for every route and for paths that match none. */
function guard({ gate, settings }: ServerParts, prefix: string): onRequestAsyncHookHandler {
  return async (request, reply) => {
    reply.headers(safetyHeaders);
    const { batchwrightAccess: access = 'read' } = request.routeOptions.config as { batchwrightAccess?: Access };
    if (access === 'probe') return;
    checkOrigin(request, settings);
    if (access === 'login') return;

    const isConsole = request.routeOptions.url?.replace(/\/$/, '') === prefix.replace(/\/$/, '');
    const [, folder, query = ''] = /^[^?]*\/([^/?]+)(\?.*)?$/.exec(request.originalUrl) ?? [];
    // The console's URLs are relative, so its own must end in a slash.
    if (isConsole && folder) return reply.redirect(`./${folder}/${query}`, 308);

    const caller = await gate.identify(request);
    if (!caller) return turnAway(request, reply, settings, isConsole);
    if (access === 'write' && caller.readOnly) throw new HttpError(403, 'READ_ONLY', 'This credential may only read.');
    callers.set(request, caller);
  };
}

function turnAway(
  request: FastifyRequest,
  reply: FastifyReply,
  { credentials }: ServerSettings,
  isConsole: boolean,
): FastifyReply {
  const advice = credentials.all.length > 0 ? ' Send HTTP Basic or a bearer token, or log in.' : '';
  const refusal = unauthorized(request, `The request has no valid credentials.${advice}`);
  if (!isConsole || !advice || !request.headers.accept?.includes('text/html')) throw refusal;
  return sendLoginPage(reply.code(401).headers(refusal.headers), credentials);
}

function addRoute(app: FastifyInstance, route: Route, parts: ServerParts): void {
  const access = accessOf(route);
  app.route({
    method: route.method,
    url: route.path,
    config: { batchwrightAccess: access },
    bodyLimit: access === 'login' ? LOGIN_BODY_LIMIT : BODY_LIMIT,
    exposeHeadRoute: route.produces !== 'text/event-stream',
    async handler(request, reply) {
      const { params, query } = request;
      const input = checkInput(route, { params, query, body: await readBody(request, route.accepts) });
      const caller = callers.get(request);
      const call = { request, reply, caller, by: byOf(request, caller), base: baseOf(request, app, parts.settings) };
      reply.code(route.status ?? 200);
      const answer = await route.handle({ ...parts, ...input, ...call });
      if (access === 'write') parts.runtime.log.info({ by: call.by }, `${route.method} ${request.url} by ${call.by}`);
      if (reply.sent) return reply;
      if (answer === undefined || reply.hasHeader('content-type')) return reply.send(answer);
      return reply.type('application/json; charset=utf-8').send(shownJson(answer));
    },
  });
}

function byOf({ headers }: FastifyRequest, caller: Caller | undefined): string {
  const isConsole = caller?.via === 'session' || headers['sec-fetch-site'] === 'same-origin';
  return `${isConsole ? 'console' : 'api'}:${caller?.user ?? 'anonymous'}`;
}

/** The header needs no trust: it shapes only the links in the answer to the one who sent it. */
function baseOf({ headers }: FastifyRequest, { prefix }: FastifyInstance, { publicPath }: ServerSettings): string {
  const forwarded = String(headers['x-forwarded-prefix'] ?? '').replace(/\/$/, '');
  return publicPath ?? `${isPathPrefix(forwarded) ? forwarded : ''}${prefix.replace(/\/$/, '')}`;
}
