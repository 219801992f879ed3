import type { ApiProblem } from '../../model/api-types.js';
import type { Problem } from '../../model/errors/errors.js';
import { adjustClock } from '../format/clock.js';
import { urlOf, type Query } from '../shell/route.js';

/** A request that the server refused, or that never reached it (status 0). */
export class ApiError extends Error {
  constructor(
    message: string,
    readonly status: number,
    readonly code: string,
    readonly problems: readonly Problem[] = [],
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

type Method = 'GET' | 'POST' | 'PUT' | 'DELETE';

/** Relative to the page, so that it holds under a path prefix. */
export function api(path: readonly (string | number)[], query?: Query): string {
  return urlOf(['api', ...path], query);
}

export async function request<Result>(method: Method, url: string, body?: unknown): Promise<Result> {
  const response = await send(method, url, body);
  adjustClock(response.headers.get('date'));
  // The server answers the console's own address with its login page, and the view in the hash survives.
  if (response.status === 401) location.reload();
  if (!response.ok) throw await errorOf(response);
  return (response.status === 204 ? undefined : await response.json()) as Result;
}

async function send(method: Method, url: string, body: unknown): Promise<Response> {
  try {
    return await fetch(url, {
      method,
      cache: 'no-store',
      headers: { accept: 'application/json', ...(body !== undefined && { 'content-type': 'application/json' }) },
      body: JSON.stringify(body),
      // A read that hangs would hold back every later refresh. A change, such as a purge, may take its time.
      signal: method === 'GET' ? AbortSignal.timeout(30_000) : null,
    });
  } catch (cause) {
    throw new ApiError('The server does not answer. Check that it is running.', 0, 'UNREACHABLE', [], { cause });
  }
}

async function errorOf(response: Response): Promise<ApiError> {
  if (!response.headers.get('content-type')?.includes('problem+json')) {
    return new ApiError(`The server answered ${response.status} ${response.statusText}`, response.status, 'HTTP_ERROR');
  }
  const { detail, code, problems } = (await response.json()) as ApiProblem;
  return new ApiError(detail, response.status, code, problems);
}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}
