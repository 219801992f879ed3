import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { codeOf, messageOf } from './errors.js';
import type { StoredError } from '../executions/execution.js';
import { isBundled, packagePath } from '../../process/package-path.js';
import { Redactor } from '../secrets/redactor.js';

const longestText = 16_000;
const ownFolders = (isBundled ? [] : ['dist/', 'src/']).flatMap((folder) => [
  packagePath(folder),
  pathToFileURL(packagePath(folder)).href,
]);

const origins = new WeakMap<Error, string>();

/**
 * Notes the place in the input that an error is due to, with which its stored message will begin. The error itself
 * stays as it was thrown, for the listeners and the exception classes that see it.
 */
export function noteOrigin(error: Error, { source, line }: { source?: unknown; line?: unknown }): void {
  if (!Number.isSafeInteger(line) || (line as number) < 1) return;
  const origin = typeof source === 'string' ? `${source}:${String(line)}` : `line ${String(line)}`;
  if (!messageOf(error).startsWith(`${origin}:`)) origins.set(error, origin);
}

/** Anything that was thrown, as an Error. */
export function toError(thrown: unknown): Error {
  if (thrown instanceof Error || Object.prototype.toString.call(thrown) === '[object Error]') return thrown as Error;
  const hasMessage = typeof thrown !== 'object' || (thrown !== null && 'message' in thrown);
  return Object.assign(new Error(hasMessage ? messageOf(thrown) : inspect(thrown)), { code: codeOf(thrown) });
}

/** An error in the form that is stored and logged: with its causes, the user's own frames first, and no secret. */
export function storeError(thrown: unknown, redactor = new Redactor()): StoredError {
  const error = toError(thrown);
  const code = codeOf(error);
  return {
    name: redactor.maskSecrets(nameOf(error)),
    message: redactor.redactAndCut(fullMessageOf(error), longestText),
    stack: stackOf(error, 0, redactor).slice(0, longestText),
    ...(code === undefined ? {} : { code: redactor.maskSecrets(code) }),
  };
}

/** A stored error as one that can be thrown again. */
export function restoreError(stored: StoredError): Error {
  return Object.assign(new Error(stored.message), stored);
}

function fullMessageOf(error: Error): string {
  const origin = origins.get(error);
  return origin === undefined ? messageOf(error) : `${origin}: ${messageOf(error)}`;
}

/** Subclasses seldom set `name`, and pg sets it to "error". */
function nameOf(error: Error): string {
  return /^error$/i.test(error.name) ? error.constructor.name || 'Error' : String(error.name);
}

function stackOf(error: Error, depth: number, redactor: Redactor): string {
  const frames = String(error.stack ?? '')
    .split('\n')
    .filter((line) => /^\s+at /.test(line));
  const firstOfUser = Math.max(0, frames.findIndex(isUserFrame));
  const userFirst = [...frames.slice(firstOfUser), ...frames.slice(0, firstOfUser)];
  const { detail, cause } = error as { detail?: unknown; cause?: unknown };
  return [
    `${redactor.maskSecrets(nameOf(error))}: ${redactor.redactAndCut(fullMessageOf(error), longestText / 4)}`,
    ...(typeof detail === 'string' ? [`  ${redactor.redact(detail)}`] : []),
    ...(frames.length > 0 ? [redactor.redact(userFirst.join('\n'))] : []),
    ...(cause !== undefined && depth < 4 ? [`Caused by: ${stackOf(toError(cause), depth + 1, redactor)}`] : []),
  ].join('\n');
}

function isUserFrame(frame: string): boolean {
  return (
    /:\d+:\d+\)?$/.test(frame) &&
    !/node_modules|[( ]node:/.test(frame) &&
    !ownFolders.some((own) => frame.includes(own))
  );
}
