import { randomBytes } from 'node:crypto';
import { parse as parseCookies } from 'cookie';
import type { FastifyRequest } from 'fastify';
import type { Runtime } from '../../index.js';
import type { ApiSession } from '../../model/api-types.js';
import { HttpError } from '../http-error.js';
import type { ServerSettings } from '../server-settings.js';
import { type Credential, digestOf } from './credentials.js';
import { LoginLimiter } from './login-limiter.js';

export const sessionCookie = 'batchwright_session';

export type Caller = Pick<ApiSession, 'user' | 'readOnly' | 'via' | 'expires'>;

/** Tells who sent a request, and opens and ends the console's sessions. */
export class Gate {
  readonly #limiter: LoginLimiter;

  constructor(
    private readonly runtime: Runtime,
    private readonly settings: ServerSettings,
  ) {
    this.#limiter = new LoginLimiter(runtime.log);
  }

  /** The caller, or `undefined` when the request has no valid credentials. */
  async identify(request: FastifyRequest): Promise<Caller | undefined> {
    const { closed, authenticate, credentials } = this.settings;
    if (!closed) return { user: null, readOnly: false, via: 'none', expires: null };
    const identity = await authenticate?.(request);
    if (identity) return { user: identity.user, readOnly: !!identity.readOnly, via: 'application', expires: null };
    if (credentials.all.length === 0) return undefined;
    // The session comes first, since a proxy in front may use the Authorization header for a login of its own.
    return (await this.session(request)) ?? this.#byHeader(request);
  }

  /** The caller whose live session the request's cookie names. */
  async session(request: FastifyRequest): Promise<Caller | undefined> {
    const keys = this.#sessionKeys(request);
    const found = keys.length > 0 ? await this.runtime.sessions.find(keys) : undefined;
    const credential = found && this.settings.credentials.all[keys.indexOf(found.key)];
    return credential && callerOf(credential, 'session', found.expires);
  }

  /** A token serves as a password, so that a server with only a token has a console too. */
  async logIn(request: FastifyRequest, user: string, password: string): Promise<{ cookie: string; caller: Caller }> {
    const { credentials, sessionLifetime } = this.settings;
    const credential = this.#attempt(request, ['login', user, password], () => {
      const byPassword = credentials.withPassword(user.trim(), password);
      const byToken = credentials.withToken(password);
      return byPassword ?? byToken;
    });
    if (!credential) throw unauthorized(request, 'The user or the password is wrong.');
    const cookie = randomBytes(32).toString('base64url');
    const expires = await this.runtime.sessions.open(credential.sessionKey(cookie), sessionLifetime);
    return { cookie, caller: callerOf(credential, 'session', expires) };
  }

  async logOut(request: FastifyRequest): Promise<void> {
    await this.runtime.sessions.end(this.#sessionKeys(request));
  }

  #sessionKeys({ headers }: FastifyRequest): string[] {
    const cookie = parseCookies(headers.cookie ?? '')[sessionCookie] ?? '';
    return /^[\w-]{43}$/.test(cookie) ? this.settings.credentials.all.map((each) => each.sessionKey(cookie)) : [];
  }

  #byHeader(request: FastifyRequest): Caller | undefined {
    const [, scheme, value = ''] = /^(basic|bearer) +(.+)$/i.exec(request.headers.authorization ?? '') ?? [];
    if (scheme === undefined) return undefined;
    const { credentials } = this.settings;
    const via = scheme.toLowerCase() === 'basic' ? 'basic' : 'bearer';
    const credential = this.#attempt(request, [via, value], () =>
      via === 'basic' ? credentials.withPassword(...basicPair(value)) : credentials.withToken(value),
    );
    return credential && callerOf(credential, via, null);
  }

  #attempt(request: FastifyRequest, guess: string[], verify: () => Credential | undefined): Credential | undefined {
    return this.#limiter.attempt(request.ip ?? '', digestOf(guess).toString('hex'), verify);
  }
}

/** A browser is offered no Basic, which would open its own dialog over the login page. */
export function unauthorized({ headers }: FastifyRequest, message: string): HttpError {
  const isBrowser = /^Mozilla\//.test(headers['user-agent'] ?? '') || /text\/html/.test(headers.accept ?? '');
  const challenge = `${isBrowser ? '' : 'Basic realm="batchwright", charset="UTF-8", '}Bearer realm="batchwright"`;
  return new HttpError(401, 'UNAUTHORIZED', message, { 'www-authenticate': challenge });
}

function callerOf({ user, readOnly }: Credential, via: Caller['via'], expires: Date | null): Caller {
  return { user, readOnly, via, expires };
}

/** Older clients send Latin-1. */
function basicPair(encoded: string): [user: string, password: string] {
  const bytes = Buffer.from(encoded, 'base64');
  const [user = '', ...rest] = bytes.toString(bytes.toString().includes('\uFFFD') ? 'latin1' : 'utf8').split(':');
  return [user, rest.join(':')];
}
