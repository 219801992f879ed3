import { BatchRuntimeError, causeChain, codeOf, messageOf } from '../../model/errors/errors.js';

/** How V8, Node and Postgres refuse a string, a buffer or a message that is larger than they can hold. */
const tooLargeCodes = new Set(['ERR_STRING_TOO_LONG', 'ERR_BUFFER_TOO_LARGE']);
const tooLargeMessages =
  /Invalid (string|array|typed array|array buffer) length|Array buffer allocation failed|The value of "size" is out of range|invalid memory alloc request size|Cannot enlarge string buffer/i;

/** The error to fail with, when a write of `items` items has thrown `error`. */
export function explainChunkSize(error: Error, items: number): Error {
  const refusal = causeChain(error).find(isRefusalOfSize);
  if (!refusal || items < 2) return error;
  const message =
    `A chunk of ${items} items is too large to be written at once (${messageOf(refusal)}). ` +
    'Lower item-count on the <chunk>, then restart.';
  return new BatchRuntimeError('CHUNK_TOO_LARGE', message, { cause: error });
}

function isRefusalOfSize(error: Record<string, unknown>): boolean {
  const texts = [messageOf(error), error.detail, error.cause].filter((text) => typeof text === 'string');
  return tooLargeCodes.has(codeOf(error) ?? '') || texts.some((text) => tooLargeMessages.test(text));
}
