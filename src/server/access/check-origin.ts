import type { FastifyRequest } from 'fastify';
import { HttpError } from '../http-error.js';
import type { ServerSettings } from '../server-settings.js';
import { isAllowedHost, isLoopback } from './host-names.js';

/** Refuses a request that another web site may have caused, or that an open server must not take. */
export function checkOrigin(request: FastifyRequest, settings: ServerSettings): void {
  if (!settings.closed && !isLoopback(request.socket.remoteAddress ?? 'localhost')) {
    const message = 'This server has no credentials, so it answers only its own machine. Set BATCHWRIGHT_TOKEN.';
    throw new HttpError(403, 'CREDENTIALS_REQUIRED', message);
  }
  if (!hasAllowedHost(request, settings)) {
    const message =
      'This server does not answer to that host name. Add it to BATCHWRIGHT_ALLOWED_HOSTS, or set BATCHWRIGHT_PUBLIC_URL.';
    throw new HttpError(403, 'HOST_NOT_ALLOWED', message);
  }
  if (isCrossSite(request, settings) && !followsLink(request)) {
    const message = 'A page of another site may not use this server. Behind a proxy, set BATCHWRIGHT_PUBLIC_URL.';
    throw new HttpError(403, 'CROSS_SITE_REQUEST', message);
  }
}

/**
 * On a network a server has names that it cannot know, such as a container's. With no list it answers to them all: it
 * has credentials there, and a browser sends none to a rebound name.
 */
function hasAllowedHost(request: FastifyRequest, { allowedHosts, closed }: ServerSettings): boolean {
  if (closed && allowedHosts.length === 0 && !isLoopback(request.socket.localAddress ?? '')) return true;
  return hostsOf(request).every((host) => isAllowedHost(host, allowedHosts));
}

function isCrossSite(request: FastifyRequest, { publicUrl }: ServerSettings): boolean {
  const { origin, 'sec-fetch-site': site } = request.headers;
  if (site !== undefined && site !== 'none') return site !== 'same-origin';
  if (origin === undefined || origin === publicUrl?.origin) return false;
  return !(URL.canParse(origin) && hostsOf(request).includes(new URL(origin).host));
}

/** A link in a chat message or a wiki may open a page. */
function followsLink({ method, headers }: FastifyRequest): boolean {
  return method === 'GET' && headers['sec-fetch-mode'] === 'navigate' && headers['sec-fetch-dest'] === 'document';
}

/** They differ when a trusted proxy has sent X-Forwarded-Host. HTTP/1.0 may have neither. */
function hostsOf({ headers, host }: FastifyRequest): string[] {
  return [headers.host ?? '', host].filter((name) => name !== '').map((name) => name.toLowerCase());
}
