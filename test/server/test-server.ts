import { request, type IncomingHttpHeaders } from 'node:http';
import type { Runtime } from 'batchwright';
import { serve, type ServeOptions } from 'batchwright/server';
import { onTestFinished } from 'vitest';
import { testRuntime, type TestRuntimeOptions } from '../support/runtime.js';

export interface Sent {
  /** Sent as JSON, unless it is text or bytes. */
  body?: unknown;
  headers?: Record<string, string>;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
  json: ReturnType<typeof JSON.parse>;
}

export const credentials = {
  BATCHWRIGHT_USER: 'operator',
  BATCHWRIGHT_PASSWORD: 'blåbær:syltetøy',
  BATCHWRIGHT_TOKEN: 'full-token',
  BATCHWRIGHT_READONLY_USER: 'viewer',
  BATCHWRIGHT_READONLY_PASSWORD: 'only-looking',
  BATCHWRIGHT_READONLY_TOKEN: 'read-token',
};
export const login = { user: credentials.BATCHWRIGHT_USER, password: credentials.BATCHWRIGHT_PASSWORD };

export const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
export const basic = (user: string, password: string) => ({
  authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`,
});
export const cookieOf = ({ headers }: Answer) => ({ cookie: headers['set-cookie']?.[0]?.split(';')[0] ?? '' });

/** A client on node:http, which unlike fetch sends any Host header and follows no redirect. */
export function clientOf(url: string) {
  const send = (method: string, path: string, { body, headers }: Sent = {}) =>
    new Promise<Answer>((resolve, reject) => {
      const isJson = body !== undefined && typeof body !== 'string' && !(body instanceof Uint8Array);
      const { hostname, port, pathname } = new URL(url);
      const allHeaders = { ...(isJson && { 'content-type': 'application/json' }), ...headers };
      const target = { hostname, port, method, path: pathname.replace(/\/$/, '') + path, headers: allHeaders };
      request(target, (response) => {
        response.toArray().then((chunks) => {
          const text = Buffer.concat(chunks).toString();
          const json = text && /json/.test(response.headers['content-type'] ?? '') ? JSON.parse(text) : undefined;
          resolve({ status: response.statusCode ?? 0, headers: response.headers, text, json });
        }, reject);
      })
        .on('error', reject)
        .end(isJson ? JSON.stringify(body) : body);
    });
  return {
    send,
    get: (path: string, headers?: Sent['headers']) => send('GET', path, { headers }),
    post: (path: string, body?: unknown, headers?: Sent['headers']) => send('POST', path, { body, headers }),
  };
}

/** A server on a free port, closed when the test finishes. */
export async function serverFor(runtime: Runtime, options: ServeOptions = {}) {
  const server = await serve(runtime, { port: 0, env: {}, ...options });
  onTestFinished(() => server.close());
  return { server, ...clientOf(server.url) };
}

/** `greet` logs, rejects two records, and fails when its parameter `fail` says so. `wait` runs until it is stopped. */
const project: TestRuntimeOptions = {
  jobs: {
    greet: `<step id="hello"><batchlet ref="greet"><properties>
      <property name="fail" value="#{jobParameters['fail']}?:no;"/></properties></batchlet></step>`,
    wait: '<step id="wait"><batchlet ref="wait"/></step>',
    broken: '<step id="first" next="missing"><batchlet ref="greet"/></step>',
  },
  artifacts: {
    greet: ({ properties, log, reject }) => ({
      process() {
        for (const line of ['one', 'two', 'three']) log.info(line);
        reject('=1+1', new Error('a formula, "quoted"'));
        reject({ big: 2n ** 70n, set: new Set(['å']) }, new Error('too big'));
        if (properties.fail === 'yes') throw new Error('asked to fail');
      },
    }),
    wait: ({ signal }) => ({ process: () => new Promise((resolve) => signal.addEventListener('abort', resolve)) }),
  },
};

/** A runtime on the sample project, and a server on that. */
export async function testServer(options: ServeOptions = {}, runtimeOptions: TestRuntimeOptions = {}) {
  const started = await testRuntime({ ...project, ...runtimeOptions });
  return { ...started, ...(await serverFor(started.runtime, options)) };
}

/** Opens /api/events, and collects its messages until it ends. */
export async function listen(url: string, headers: Sent['headers'] = {}) {
  const response = await fetch(`${url}/api/events`, { headers });
  let text = '';
  const ended = (async () => {
    for await (const chunk of response.body ?? []) text += Buffer.from(chunk).toString();
  })();
  const events = () => [...text.matchAll(/^data: (.*)\n\n/gm)].map(([, data = '']) => JSON.parse(data));
  return { response, ended, events };
}
