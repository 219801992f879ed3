import { isDate } from 'node:util/types';
import { duration } from '../../jsl/reading/value-types.js';
import { causeChain } from '../../model/errors/errors.js';

/** Date.parse would also make a date of "-5" or "soon 1". */
const dateForm = /^(?:[a-z]{3,9}, .+ GMT|\d{4}-\d\d-\d\dT.+(?:Z|[+-]\d\d:\d\d))$/i;

/** The milliseconds that an error, or one of its causes, asks to be left alone for. NaN if that cannot be read. */
export function retryAfterOf(error: unknown): number | undefined {
  // These are what a missing header gives.
  const asking = causeChain(error).find(({ retryAfter }) => (retryAfter ?? '') !== '');
  return asking && millisecondsOf(asking.retryAfter);
}

/** A bare number is seconds, as in HTTP. */
function millisecondsOf(value: unknown): number {
  if (typeof value === 'number') return value >= 0 ? value * 1000 : NaN;
  if (isDate(value)) return Math.max(value.getTime() - Date.now(), 0);
  if (typeof value !== 'string') return NaN;
  const text = value.trim();
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * 1000;
  return dateForm.test(text) ? millisecondsOf(new Date(text)) : (duration.parse(text) ?? NaN);
}
