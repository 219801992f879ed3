import { type AddressInfo, isIP, isIPv6, type Socket } from 'node:net';
import Fastify, { type FastifyInstance } from 'fastify';
import type { Runtime } from '../index.js';
import { BatchRuntimeError, codeOf, InvalidInputError, messageOf } from '../model/errors/errors.js';
import { invalidSetting } from '../model/errors/invalid-setting.js';
import { isLoopback } from './access/host-names.js';
import { BODY_LIMIT, mountServer, notFound } from './mount-server.js';
import { problem, problemType, sendProblem } from './problem.js';
import { type AccessOptions, listOf, pathPrefixOf, type ServerSettings, serverSettingsOf } from './server-settings.js';

const CLOSE_GRACE = 3000;

/** The options of `serve`. Each overrules its variable. */
export interface ServeOptions extends AccessOptions {
  /** The default is 7352, and 0 takes any free port. */
  port?: number;
  /** The default is 127.0.0.1. Any address but loopback needs credentials. */
  host?: string;
  /** The path under which a proxy offers the server, such as `/batch`. The proxy may strip it or not. */
  pathPrefix?: string;
  /** The addresses or ranges of the proxies whose `X-Forwarded-…` headers count. */
  trustProxy?: readonly string[];
}

/** A server that is listening. */
export interface Server {
  /** Where it listens, with its path prefix and no slash at the end. */
  url: string;
  /** Ends the event streams, lets requests finish, and stops listening. The runtime stays open. */
  close(): Promise<void>;
}

interface ServeSettings extends ServerSettings {
  port: number;
  host: string;
  trustProxy: readonly string[];
}

/** Serves the API and the console. It does not make the runtime a worker: `runtime.start()` does. */
export async function serve(runtime: Runtime, options: ServeOptions = {}): Promise<Server> {
  const settings = serveSettingsOf(options);
  const { port, host, publicPath = '' } = settings;
  const app = createApp(runtime, settings);
  await mountServer(app, runtime, settings);
  app.setNotFoundHandler(notFound);
  await app.ready();
  try {
    await app.listen({ port, host });
  } catch (cause) {
    await app.close();
    const reason = codeOf(cause) === 'EADDRINUSE' ? 'another program listens there' : messageOf(cause);
    const message = `Cannot listen on ${host} port ${port}: ${reason}. Choose another --port or --host.`;
    throw new BatchRuntimeError('CANNOT_LISTEN', message, { cause });
  }
  let closed: Promise<void> | undefined;
  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}${publicPath}`,
    close: () => (closed ??= close(app)),
  };
}

/** Throws what `serve` would about its options and variables, with no need of a runtime. */
export function checkServeOptions(options: ServeOptions = {}): void {
  serveSettingsOf(options);
}

function serveSettingsOf(options: ServeOptions): ServeSettings {
  const { env = process.env, port = 7352 } = options;
  const host = (options.host ?? '127.0.0.1').replace(/^\[(.*)\]$/, '$1');
  const settings = serverSettingsOf(options);
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    throw invalidSetting(`The port is ${port}, but must be a whole number from 0 to 65535.`);
  }
  if (!settings.closed && !isLoopback(host)) {
    throw new InvalidInputError(
      'CREDENTIALS_REQUIRED',
      `Other machines could reach "${host}", so the server needs credentials. ` +
        'Set BATCHWRIGHT_USER and BATCHWRIGHT_PASSWORD, or BATCHWRIGHT_TOKEN.',
    );
  }
  const publicPath = pathPrefixOf(options.pathPrefix ?? env.BATCHWRIGHT_PATH_PREFIX) || settings.publicPath;
  const trustProxy = (options.trustProxy ?? listOf(env.BATCHWRIGHT_TRUST_PROXY)).map(checkProxy);
  return { ...settings, publicPath, port, host, trustProxy };
}

/** There is no way to trust everyone, since any client could then claim a new address for each guess. */
function checkProxy(entry: string): string {
  const [, address = '', bits = '1'] = /^([^/]+)(?:\/([1-9]\d*))?$/.exec(entry) ?? [];
  const isRange = isIP(address) !== 0 && Number(bits) <= (isIPv6(address) ? 128 : 32);
  if (isRange || entry === 'loopback') return entry;
  throw invalidSetting(`The trusted proxy "${entry}" must be an address, a range such as 10.0.0.0/8, or loopback.`);
}

function createApp(runtime: Runtime, { publicPath, trustProxy }: ServeSettings): FastifyInstance {
  return Fastify({
    bodyLimit: BODY_LIMIT,
    requestTimeout: 60_000,
    return503OnClosing: false,
    trustProxy: trustProxy.length > 0 && [...trustProxy],
    // A timer's id has up to 200 letters of any script, each of which may be percent-encoded.
    routerOptions: { maxParamLength: 2400 },
    rewriteUrl: ({ url = '/' }) => withoutPrefix(url, publicPath),
    frameworkErrors: (error, _request, reply) => {
      sendProblem(reply, error, runtime.log);
    },
    clientErrorHandler: refuseMalformed,
  });
}

function withoutPrefix(url: string, prefix: string | undefined): string {
  const rest = prefix && url.startsWith(prefix) ? url.slice(prefix.length) : url;
  if (rest === '' || rest.startsWith('?')) return `/${rest}`;
  return rest.startsWith('/') ? rest : url;
}

function refuseMalformed(error: Error, socket: Socket): void {
  if (!socket.writable) {
    socket.destroy();
    return;
  }
  const status = { HPE_HEADER_OVERFLOW: 431, ERR_HTTP_REQUEST_TIMEOUT: 408 }[codeOf(error) ?? ''] ?? 400;
  const answer = problem(
    status,
    'INVALID_REQUEST',
    'The request is not valid HTTP, is too slow, or has over 16 KB of headers.',
  );
  const body = JSON.stringify(answer);
  const head = `HTTP/1.1 ${status} ${answer.title}\r\nContent-Type: ${problemType}\r\nContent-Length: ${body.length}`;
  socket.end(`${head}\r\nConnection: close\r\n\r\n${body}`, () => socket.destroy());
}

async function close(app: FastifyInstance): Promise<void> {
  const impatience = setTimeout(() => app.server.closeAllConnections(), CLOSE_GRACE);
  // Node closes only the connections that are idle at the start.
  const sweep = setInterval(() => app.server.closeIdleConnections(), 50);
  try {
    await app.close();
  } finally {
    clearTimeout(impatience);
    clearInterval(sweep);
  }
}
