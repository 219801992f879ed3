import { BatchRuntimeError, codeOf, messageOf } from '../../model/errors/errors.js';
import { toError } from '../../model/errors/stored-error.js';

/** How V8, Node and Postgres refuse a string, a buffer or a message that is larger than they can hold. */
const tooLargeCodes = new Set(['ERR_STRING_TOO_LONG', 'ERR_BUFFER_TOO_LARGE']);
const tooLargeMessages =
  /Invalid (string|array|typed array|array buffer) length|Array buffer allocation failed|The value of "size" is out of range|invalid memory alloc request size|Cannot enlarge string buffer/i;

/** The error to fail with, when a write of `items` items has thrown `error`. */
export function explainChunkSize(error: Error, items: number): Error {
  const refusal = refusalIn(error, 0);
  if (!refusal || items < 2) return error;
  const message =
    `A chunk of ${items} items is too large to be written at once (${messageOf(refusal)}). ` +
    'Lower item-count on the <chunk>, then restart.';
  return new BatchRuntimeError('CHUNK_TOO_LARGE', message, { cause: error });
}

function refusalIn(error: Error, depth: number): Error | undefined {
  const { detail = '' } = error as { detail?: string };
  if (tooLargeCodes.has(codeOf(error) ?? '') || tooLargeMessages.test(`${messageOf(error)} ${detail}`)) return error;
  return error.cause === undefined || depth > 3 ? undefined : refusalIn(toError(error.cause), depth + 1);
}
