import { batchwrightPlugin, checkServeOptions, serve } from 'batchwright/server';
import Fastify from 'fastify';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { query } from '../support/database.js';
import { testRuntime } from '../support/runtime.js';
import {
  basic,
  bearer,
  clientOf,
  cookieOf,
  credentials as env,
  listen,
  login,
  serverFor,
  testServer,
} from './test-server.js';

const closedServer = (options = {}) => testServer({ env, ...options }, { start: false });
const form = { 'content-type': 'application/x-www-form-urlencoded', accept: 'text/html' };

/** A closed server, and every route that Fastify has for it, whether or not the OpenAPI document tells of it. */
async function allRoutes() {
  const { runtime, ...client } = await closedServer();
  const app = Fastify();
  const routes: { method: string; path: string }[] = [];
  app.addHook('onRoute', ({ method, url }) => {
    for (const each of [method].flat()) routes.push({ method: each, path: url.replace(/:\w+|\*/g, '1') });
  });
  await app.register(batchwrightPlugin, { runtime, env });
  await app.close();
  expect(routes.length).toBeGreaterThan(60);
  return { ...client, routes };
}

describe('credentials', () => {
  it('leaves no route open but the probes and the login', async () => {
    const { routes, send } = await allRoutes();
    const open = new Set<string>();
    for (const { method, path } of [
      ...routes,
      { method: 'GET', path: '/nothing' },
      { method: 'GET', path: '/%61pi/jobs' },
    ]) {
      if ((await send(method, path)).status !== 401) open.add(path);
    }
    expect([...open].sort()).toEqual(['/healthz', '/login', '/readyz']);
  });

  it('lets a read-only credential change nothing', async () => {
    const { routes, send, get } = await allRoutes();
    const allowed = [];
    for (const { method, path } of routes.filter(({ method }) => !['GET', 'HEAD'].includes(method))) {
      if ((await send(method, path, { headers: bearer('read-token') })).status !== 403) allowed.push(path);
    }
    expect(allowed.sort()).toEqual(['/api/timers/preview', '/login', '/logout']);
    expect((await get('/api/session', basic('viewer', 'only-looking'))).json).toMatchObject({
      user: 'viewer',
      readOnly: true,
    });
  });

  it('takes Basic, a token and a session, and records who made each change', async () => {
    const { post, get } = await closedServer();
    const session = cookieOf(await post('/login', login));
    const starters = [];
    for (const headers of [basic(login.user, login.password), bearer('full-token'), session]) {
      starters.push((await post('/api/jobs/greet/executions', undefined, headers)).json.startedBy);
    }
    expect(starters).toEqual(['api:operator', 'api:token', 'console:operator']);

    const forged = { cookie: `batchwright_session=${'A'.repeat(43)}` };
    const wrong = [basic('viewer', login.password), basic('', ''), bearer(login.password), bearer('full-toke'), forged];
    for (const headers of wrong) expect((await get('/api/jobs', headers)).status).toBe(401);
  });

  it('refuses settings that would leave it open, or that mean nothing', async () => {
    const { runtime } = await testRuntime({ start: false });
    await expect(serve(runtime, { host: '0.0.0.0', port: 0, env: { BATCHWRIGHT_TOKEN: '' } })).rejects.toMatchObject({
      code: 'CREDENTIALS_REQUIRED',
    });
    for (const host of ['::', '', '127.example.test'])
      expect(() => checkServeOptions({ host, env: {} })).toThrow(/credentials/);
    for (const host of ['localhost', '[::1]', '127.0.0.2']) checkServeOptions({ host, env: {} });
    const faulty = { USER: 'alone', TRUST_PROXY: 'true', PUBLIC_URL: 'ops', PATH_PREFIX: '/a b', ALLOWED_HOSTS: '*' };
    for (const [name, value] of Object.entries(faulty)) {
      const check = () => checkServeOptions({ env: { [`BATCHWRIGHT_${name}`]: value } });
      expect(check).toThrow(expect.objectContaining({ code: 'INVALID_SETTING' }));
    }
    const port = Number(new URL((await serverFor(runtime)).server.url).port);
    await expect(serve(runtime, { port, env: {} })).rejects.toMatchObject({ code: 'CANNOT_LISTEN' });
  });
});

describe('sessions', () => {
  it('shows a browser the login page, and offers Basic only to programs', async () => {
    const { get, post } = await closedServer();
    const page = await get('/', { accept: 'text/html' });
    expect(page).toMatchObject({ status: 401, text: expect.stringContaining('<form') });
    expect(page.headers['www-authenticate']).not.toContain('Basic');
    expect((await get('/')).headers['www-authenticate']).toContain('Basic');

    const failed = await post('/login', 'user=%22%3E%3Cb%3E&password=guess', form);
    expect(failed).toMatchObject({ status: 401, text: expect.stringContaining('role="alert"') });
    expect(failed.text).not.toMatch(/<b>|guess/);
    const passed = await post('/login', 'password=full-token', form);
    expect(passed).toMatchObject({ status: 303, headers: { location: './' } });
    expect(passed.headers['set-cookie']?.[0]).toMatch(/Max-Age=43200; Path=\/; HttpOnly; SameSite=Lax/);
  });

  it('serves the console under a policy that allows nothing from outside', async () => {
    const { get } = await closedServer();
    const page = await get('/', bearer('read-token'));
    expect(page).toMatchObject({ status: 200, headers: { 'cache-control': 'private, no-cache' } });
    expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'(?!.*(unsafe|http|\*))/);
    expect((await get('/console.js', bearer('read-token'))).headers['content-type']).toContain('javascript');
    expect((await get('/../index.js', bearer('read-token'))).status).toBe(404);
  });

  it('holds on other servers, until the password changes or its user logs out', async () => {
    const { post, runtime, server, schema } = await closedServer();
    const session = cookieOf(await post('/login', login));
    const other = await serverFor((await testRuntime({ schema, start: false })).runtime, { env });
    const changed = await serverFor(runtime, { env: { ...env, BATCHWRIGHT_PASSWORD: 'new' } });
    expect((await other.get('/api/session', session)).json).toMatchObject({ user: 'operator', via: 'session' });
    expect((await changed.get('/api/session', session)).status).toBe(401);
    expect(JSON.stringify(await query(`table ${schema}.console_session`))).not.toContain(session.cookie.split('=')[1]);

    const { ended } = await listen(server.url, session);
    expect((await post('/logout', undefined, session)).status).toBe(204);
    await ended;
    expect((await other.get('/api/session', session)).status).toBe(401);
  });

  it('expires, and takes its event stream with it', async () => {
    const { post, get, server, schema } = await closedServer();
    const session = cookieOf(await post('/login', login));
    await query(`update ${schema}.console_session set expires = now() + interval '1s'`);
    const { response, ended } = await listen(server.url, session);
    expect(response.status).toBe(200);
    await ended;
    await expect.poll(async () => (await get('/api/session', session)).status).toBe(401);
  });
});

describe('failed logins', () => {
  const from = (address: string) => ({ 'x-forwarded-for': address });

  it('counts every kind together, whatever the client claims or gets right in between', async () => {
    const { get, post } = await closedServer();
    const session = cookieOf(await post('/login', login));
    const guesses = [0, 1, 2, 3, 4].flatMap((n) => [
      get('/api/jobs', { ...bearer(`guess-${n}`), ...from(`192.0.2.${n}`) }),
      get('/metrics', basic('operator', `guess-${n}`)),
      post('/login', { user: `user-${n}`, password: 'guess' }),
      get('/api/session', bearer('read-token')).then(() => ({ status: 0 })),
    ]);
    const statuses = (await Promise.all(guesses)).map(({ status }) => status);
    expect([401, 429].map((status) => statuses.filter((each) => each === status).length)).toEqual([10, 5]);
    expect(await get('/api/jobs', bearer('full-token'))).toMatchObject({
      status: 429,
      headers: { 'retry-after': expect.any(String) },
    });
    expect((await get('/api/jobs', session)).status).toBe(200);

    vi.setSystemTime(Date.now() + 61_000);
    onTestFinished(() => void vi.useRealTimers());
    expect((await get('/api/jobs', bearer('full-token'))).status).toBe(200);
  });

  it('slows a client that repeats an old password, without locking out its neighbours', async () => {
    const { get } = await closedServer();
    const statuses = [];
    for (let n = 0; n < 12; n++) statuses.push((await get('/metrics', bearer('old'))).status);
    expect(statuses.slice(9)).toEqual([401, 429, 429]);
    expect((await get('/api/session', bearer('full-token'))).status).toBe(200);
  });

  it('tells clients apart behind a trusted proxy, and bounds the guesses of all together', async () => {
    const { get } = await closedServer({ trustProxy: ['loopback'] });
    const status = async (token: string, address: string) =>
      (await get('/api/session', { ...bearer(token), ...from(address) })).status;
    for (let n = 0; n < 10; n++) await status(`guess-${n}`, `198.51.100.${n}, 2001:db8::${n}`);
    expect([await status('full-token', '2001:db8:0:0:1::1'), await status('full-token', '192.0.2.200')]).toEqual([
      429, 200,
    ]);
    for (let n = 0; n < 90; n++) await status('guess', `192.0.2.${n}`);
    expect([await status('full-token', '192.0.2.201'), await status('full-token', '192.0.2.200')]).toEqual([429, 200]);
  });
});

describe('other web sites', () => {
  it('cannot drive an open server, by a cross-site request or a rebound name', async () => {
    const { post, get, server, operator } = await testServer({}, { start: false });
    const { host, port, origin } = new URL(server.url);
    const start = async (headers: Record<string, string>, body?: string) =>
      (await post('/api/jobs/greet/executions', body, headers)).status;
    const foreign: Record<string, string>[] = [
      { origin: 'https://other.test' },
      { origin: 'null' },
      { origin: 'http://127.0.0.1:1' },
      { origin: 'https://other.test', 'x-forwarded-host': 'other.test' },
      { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' },
      { 'sec-fetch-site': 'same-site' },
      { host: `other.test:${port}`, origin: `http://other.test:${port}`, 'sec-fetch-site': 'same-origin' },
      { host: 'localhost.other.test' },
      { host: `other.test@${host}` },
    ];
    for (const headers of foreign) expect([headers, await start(headers)]).toEqual([headers, 403]);
    expect(await start({ 'content-type': 'text/plain' }, '{}')).toBe(415);
    expect((await get('/api/jobs', { host: 'other.test' })).json.code).toBe('HOST_NOT_ALLOWED');
    expect((await get('/api/jobs', { 'sec-fetch-site': 'cross-site' })).json.code).toBe('CROSS_SITE_REQUEST');
    expect(await operator.listExecutions()).toEqual([]);

    const link = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };
    expect((await get('/api/jobs', link)).status).toBe(200);
    expect([await start({ origin }), await start({ host: `localhost:${port}` })]).toEqual([201, 201]);
  });

  it("cannot log in, or use an operator's session", async () => {
    const { post } = await closedServer();
    const session = cookieOf(await post('/login', login));
    const origin = 'https://other.test';
    expect((await post('/login', login, { origin })).status).toBe(403);
    expect((await post('/api/jobs/greet/executions', undefined, { ...session, origin })).status).toBe(403);
  });
});

describe('under a path prefix', () => {
  it('serves a proxy that strips the prefix and one that keeps it', async () => {
    const settings = {
      BATCHWRIGHT_PUBLIC_URL: 'https://ops.example.test/batch/',
      BATCHWRIGHT_ALLOWED_HOSTS: '*.lan.test',
    };
    const keeping = await closedServer({ env: { ...env, ...settings } });
    const stripping = clientOf(new URL(keeping.server.url).origin);
    const headers = { ...bearer('full-token'), origin: 'https://ops.example.test' };
    expect(
      (await keeping.post('/api/jobs/greet/executions', {}, { ...headers, host: 'ops.example.test' })).headers.location,
    ).toBe('/batch/api/executions/1');
    expect(
      (await stripping.post('/api/jobs/greet/executions', {}, { ...headers, host: 'a.lan.test' })).headers.location,
    ).toBe('/batch/api/executions/2');
    expect(await keeping.get('?a=1')).toMatchObject({ status: 308, headers: { location: './batch/?a=1' } });
    expect((await keeping.post('/login', login)).headers['set-cookie']?.[0]).toMatch(/Path=\/batch; HttpOnly; Secure/);
    expect((await keeping.get('/api/openapi.json', headers)).json.servers).toEqual([{ url: '/batch' }]);
  });

  it("mounts in an application, with that application's login, and leaves its routes alone", async () => {
    const { runtime } = await testServer({}, { start: false });
    const app = Fastify();
    onTestFinished(() => app.close());
    app.post('/own', (request) => request.body);
    await app.register(batchwrightPlugin, {
      runtime,
      prefix: '/admin/batch',
      env: {},
      authenticate: ({ headers }) => (headers['x-user'] ? { user: String(headers['x-user']) } : null),
    });
    const url = await app.listen({ port: 0, host: '127.0.0.1' });
    const { get, post } = clientOf(url);
    const user = { 'x-user': 'staff' };

    const own = await post('/own', { echo: 1 }, { origin: 'https://other.test' });
    expect([own.json, own.headers['content-security-policy']]).toEqual([{ echo: 1 }, undefined]);
    expect((await get('/admin/batch/api/jobs')).status).toBe(401);
    expect((await get('/admin/batch', user)).headers.location).toBe('./batch/');
    expect((await get('/admin/batch/nothing', user)).json.code).toBe('NOT_FOUND');
    expect(await post('/admin/batch/api/jobs/greet/executions', {}, user)).toMatchObject({
      headers: { location: '/admin/batch/api/executions/1' },
      json: { startedBy: 'api:staff' },
    });
    const { ended } = await listen(`${url}/admin/batch`, user);
    await Promise.all([app.close(), ended]);
  });

  it('answers only its own machine when it is mounted with no credentials', async () => {
    const { runtime } = await testRuntime({ start: false });
    const app = Fastify();
    onTestFinished(() => app.close());
    await app.register(batchwrightPlugin, { runtime, env: {} });
    const statusFrom = async (remoteAddress: string) =>
      (await app.inject({ url: '/api/jobs', remoteAddress })).statusCode;
    expect([await statusFrom('::ffff:127.0.0.1'), await statusFrom('192.0.2.1')]).toEqual([200, 403]);
  });
});
