import { parseDuration } from '../../model/values/duration.js';
import { badRequest } from '../http-error.js';
import { described, word } from '../schemas/schema.js';

export const since = described(
  word,
  'A duration before now, such as 24h, or an ISO 8601 time: UTC unless it has an offset.',
);

const isoTime = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+ -]\d\d:?\d\d)?)?$/i;

/** The instant that a `since` parameter means. */
export function sinceOf(written: string): Date {
  if (/^[\d. ]+[a-z]/i.test(written)) return new Date(Math.max(0, Date.now() - parseDuration(written, 'since')));
  const [, day = '', time = '00:00', offset = 'Z'] = isoTime.exec(written) ?? [];
  // A + that was not escaped in the URL arrives as a space.
  const instant = Date.parse(`${day}T${time}${offset.replace(' ', '+')}`);
  if (Number.isNaN(instant) || !new Date(day).toISOString().startsWith(day)) {
    throw badRequest('since must be a duration such as 24h, or a time such as 2027-01-04T02:00Z.');
  }
  return new Date(Math.max(0, instant));
}
