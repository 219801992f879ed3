import { STATUS_CODES } from 'node:http';
import { codeOf, messageOf, retryAfterHeader } from '../../artifacts/index.js';
import type { Credentials } from './credentials.js';
import { PageFault } from './http-error.js';
import type { HttpSettings } from './http-properties.js';
import type { Page } from './page.js';
import { readErrorText, readText } from './read-body.js';

/** Node's timers fire at once when they are set for longer. */
export const longestTimer = 2 ** 31 - 1;
const maxRedirects = 10;
const redirects = [301, 302, 303, 307, 308];
const ACCEPTED = 202;
const NO_CONTENT = 204;

/** What requests are made with. */
export interface Client {
  readonly settings: HttpSettings;
  readonly credentials: Credentials;
  readonly signal: AbortSignal;
  readonly parseJson: (text: string) => unknown;
}

/** One attempt at a page. Whatever goes wrong with it is a PageFault. */
export async function requestPage(url: URL, client: Client): Promise<Page> {
  const { settings, signal } = client;
  signal.throwIfAborted();
  const attempt = new AbortController();
  const abort = (): void => attempt.abort();
  const timer = setTimeout(abort, Math.min(settings.timeout, longestTimer));
  signal.addEventListener('abort', abort);
  try {
    return await follow(url, client, attempt.signal);
  } catch (error) {
    if (error instanceof PageFault) throw error;
    if (!attempt.signal.aborted) throw unreachable(error);
    const problem = `did not arrive within ${settings.timeout / 1000} s. If the server is just slow, raise "timeout".`;
    throw new PageFault('HTTP_TIMEOUT', problem, { isPassing: true });
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}

/** fetch would take all headers but three along to another origin, so each redirect is a request of its own. */
async function follow(first: URL, client: Client, signal: AbortSignal): Promise<Page> {
  const { credentials } = client;
  let target = first;
  for (let count = 0; count <= maxRedirects; count++) {
    const { url, headers } = credentials.requestFor(target);
    const response = await fetch(url, { headers, signal, redirect: 'manual' });
    const location = redirects.includes(response.status) ? response.headers.get('location') : null;
    if (location === null) {
      if (response.ok && response.status !== ACCEPTED) return pageOf(url, response, client);
      throw await refusal(response, credentials.isOwnOrigin(url) ? undefined : url.origin);
    }
    await response.body?.cancel();
    target = credentials.resolve(location, url);
  }
  throw new PageFault('BAD_RESPONSE', `is redirected more than ${maxRedirects} times. Check the property "url".`);
}

async function pageOf(url: URL, response: Response, { settings, parseJson }: Client): Promise<Page> {
  const { headers, status } = response;
  const text = await readText(response, settings.maxPageBytes);
  try {
    return { url, headers, text, body: status === NO_CONTENT ? undefined : parseJson(text) };
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  if (/^\s*</.test(text)) {
    const remedy = 'It may be a login or error page: check the property "url", and the credentials.';
    throw new PageFault('BAD_RESPONSE', `is HTML or XML, not JSON. ${remedy}`, { status, body: text });
  }
  // A dropped connection looks like the end of a body that has no length, and a proxy may pass on half of one.
  const isPassing = /^\s*(?:[[{]|$)/.test(text);
  const problem = text.trim() === '' ? 'is empty.' : `is not JSON${isPassing ? ', or was cut short' : ''}.`;
  throw new PageFault('BAD_RESPONSE', problem, { status, isPassing, body: text });
}

async function refusal(response: Response, otherOrigin: string | undefined): Promise<PageFault> {
  const { status, headers } = response;
  const waitMs = retryAfterHeader(headers);
  // Some APIs answer 403 with a Retry-After when a limit is reached.
  const isPassing = status >= 500 || status === 429 || status === 408 || (status === 403 && waitMs !== undefined);
  let problem = `was answered with ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd() + '.';
  if (otherOrigin !== undefined) problem += ` It led to ${otherOrigin}, which gets no credentials.`;
  else if (status === 401 || (status === 403 && !isPassing)) problem += ' Check the credentials.';
  return new PageFault('HTTP_STATUS', problem, { status, isPassing, waitMs, body: await readErrorText(response) });
}

/** The cause is not kept, since it may hold the URL or the bytes of the answer. */
function unreachable(error: unknown): PageFault {
  const cause = (error as Error).cause ?? error;
  const reason = messageOf(cause).trim();
  const code = codeOf(cause) ?? '';
  if (/SELF_SIGNED|UNABLE_TO/.test(code)) {
    const remedy = "If its authority is your own, name that one's certificate in NODE_EXTRA_CA_CERTS.";
    return new PageFault('HTTP_UNREACHABLE', `has a certificate that is not trusted: ${reason}. ${remedy}`);
  }
  if (code === 'ERR_SSL_WRONG_VERSION_NUMBER') {
    return new PageFault('HTTP_UNREACHABLE', 'is on a port that does not speak TLS. Check the property "url".');
  }
  const isLasting = /CERT|INVALID_ARG/.test(code) || reason === 'bad port';
  return new PageFault('HTTP_UNREACHABLE', `could not be fetched: ${reason}.`, { isPassing: !isLasting });
}
