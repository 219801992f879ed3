import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type RequestListener, type ServerResponse } from 'node:http';
import { createServer as createSecureServer, type ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

export interface Request {
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  readonly response: ServerResponse;
  /** Counts from 1. */
  readonly number: number;
  /** A query parameter as a number. */
  readonly get: (name: string, fallback: number) => number;
}

export interface Answer {
  readonly status?: number;
  readonly headers?: Record<string, string | string[]>;
  /** Text and bytes are sent as they are, and anything else as JSON. */
  readonly body?: unknown;
}

/** A server on loopback for one test. A handler that gives nothing answers through `response` itself, or never. */
export async function apiServer(handle: (request: Request) => Answer | void, tls?: ServerOptions) {
  const requests: Request[] = [];
  const listener: RequestListener = ({ url: path, headers }, response) => {
    const url = new URL(origin + path);
    const get = (name: string, fallback: number) => Number(url.searchParams.get(name) ?? fallback);
    const request = { url, headers, response, get, number: requests.length + 1 };
    requests.push(request);
    const answer = handle(request);
    if (!answer) return;
    const { status = 200, body = '' } = answer;
    response.writeHead(status, { 'content-type': 'application/json', ...answer.headers });
    response.end(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  };
  const server = tls ? createSecureServer(tls, listener) : createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`;
  onTestFinished(() => void server.close().closeAllConnections());
  return { origin, url: `${origin}/v1/orders`, requests };
}

/** `count` records, with ids from 1. */
export function records(count: number): { id: number }[] {
  return Array.from({ length: count }, (_, index) => ({ id: index + 1 }));
}
