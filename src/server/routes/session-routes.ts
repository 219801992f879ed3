import { serialize } from 'cookie';
import type { FastifyReply } from 'fastify';
import type { ApiSession } from '../../model/api-types.js';
import { type Caller, sessionCookie } from '../access/gate.js';
import { sendLoginPage } from '../access/login-page.js';
import { HttpError } from '../http-error.js';
import { isForm } from '../read-body.js';
import { type Call, route } from '../route.js';
import { boolean, closed, described, instant, named, nullable, oneOf, record, text } from '../schemas/schema.js';
import { version } from '../version.js';

const session = named(
  'Session',
  record<ApiSession>({
    user: described(nullable(text), 'Null when the server has no credentials.'),
    readOnly: boolean,
    via: oneOf(['none', 'session', 'basic', 'bearer', 'application']),
    expires: nullable(instant),
    version: text,
    timezone: described(text, "The server's zone."),
  }),
);

interface Login {
  user?: string;
  username?: string;
  password: string;
}

export const sessionRoutes = [
  route({
    id: 'getSession',
    method: 'GET',
    path: '/api/session',
    summary: 'Who the caller is',
    response: session,
    handle: ({ caller }) => sessionOf(caller as Caller),
  }),
  route({
    id: 'getLoginPage',
    method: 'GET',
    path: '/login',
    summary: 'The login page',
    access: 'login',
    produces: 'text/html',
    handle: ({ reply, settings: { credentials } }) =>
      credentials.all.length > 0 ? sendLoginPage(reply, credentials) : reply.redirect('./', 303),
  }),
  route({
    id: 'logIn',
    method: 'POST',
    path: '/login',
    summary: 'Open a session, and set its cookie. A form is sent on to the console',
    access: 'login',
    body: named(
      'Login',
      closed<Login>(
        { user: text, username: described(text, 'The same as user.') },
        { password: described(text, 'A password, or a token.') },
      ),
    ),
    accepts: 'form',
    response: session,
    handle: (call) => (isForm(call.request.headers['content-type']) ? logInByForm(call) : logIn(call)),
  }),
  route({
    id: 'logOut',
    method: 'POST',
    path: '/logout',
    summary: 'End the session, on every server',
    access: 'read',
    status: 204,
    async handle(call) {
      await call.gate.logOut(call.request);
      await call.streams.verifyAll();
      setCookie(call, '', 0);
    },
  }),
];

async function logIn(call: Call<{ body: Login }>): Promise<ApiSession> {
  const { gate, request, body, settings } = call;
  if (settings.credentials.all.length === 0) {
    throw new HttpError(409, 'NO_CREDENTIALS', 'This server has no credentials of its own, so there is no login.');
  }
  const { cookie, caller } = await gate.logIn(request, body.user ?? body.username ?? '', body.password);
  setCookie(call, cookie, Math.ceil(settings.sessionLifetime / 1000));
  return sessionOf(caller);
}

async function logInByForm(call: Call<{ body: Login }>): Promise<FastifyReply> {
  const { request, reply, body, settings } = call;
  try {
    await logIn(call);
  } catch (error) {
    if (!(error instanceof HttpError && request.headers.accept?.includes('text/html'))) throw error;
    reply.code(error.status).headers(error.headers);
    return sendLoginPage(reply, settings.credentials, { user: body.user, error: error.message });
  }
  return reply.redirect('./', 303);
}

/** `Lax`, so that a link in an alert opens the console without a new login. */
function setCookie({ request, reply, settings, base }: Call, value: string, maxAge: number): void {
  const secure =
    request.protocol === 'https' || (request.headers.origin ?? settings.publicUrl?.origin)?.startsWith('https:');
  const options = { path: base || '/', httpOnly: true, sameSite: 'lax', secure, maxAge } as const;
  reply.header('set-cookie', serialize(sessionCookie, value, options));
}

function sessionOf(caller: Caller): ApiSession {
  return { ...caller, version, timezone: Intl.DateTimeFormat().resolvedOptions().timeZone };
}
