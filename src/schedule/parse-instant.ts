import { InvalidInputError } from '../model/errors/errors.js';
import { shown } from './input-fields.js';
import { DAY, dayFrom, HOUR, MINUTE } from './wall-time.js';
import type { Zone } from './zone.js';

/** Schedules end with the last year that has four digits. */
export const END_OF_TIME = Date.UTC(9999, 11, 30);
const START_OF_TIME = Date.UTC(1000, 0, 1);

const isoInstant =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(Z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?)?$/i;

/** Milliseconds from a `Date` or ISO 8601 text. A date alone stands for its first moment, or for its last. */
export function parseInstant(value: unknown, zone: Zone, what: string, edge: 'first' | 'last' = 'first'): number {
  const instant = typeof value === 'string' ? fromText(value.trim(), zone, edge) : fromDate(value);
  if (instant !== null && instant >= START_OF_TIME) return Math.min(instant, END_OF_TIME);
  throw new InvalidInputError(
    'INVALID_TIME',
    `${what} is ${shown(value)}, which is not a time. Write it like 2027-01-04, 2027-01-04T02:00 or 2027-01-04T02:00:00Z.`,
  );
}

function fromDate(value: unknown): number | null {
  return value instanceof Date ? value.getTime() : null;
}

function fromText(text: string, zone: Zone, edge: 'first' | 'last'): number | null {
  const [, year, month, date, hour, minute, second = '0', fraction = '0', offset] = isoInstant.exec(text) ?? [];
  const day = year ? dayFrom(Number(year), Number(month), Number(date)) : null;
  if (day === null) return null;
  if (hour === undefined) return edge === 'first' ? zone.instant(day * DAY) : zone.instant((day + 1) * DAY) - 1;
  const time = parseTimeOfDay(`${hour}:${minute}:${second.padStart(2, '0')}`);
  if (time === null) return null;
  const wall = day * DAY + time + Number(fraction.padEnd(3, '0').slice(0, 3));
  return offset ? wall - offsetOf(offset) : zone.instant(wall);
}

function offsetOf(text: string): number {
  const digits = text.slice(1).replace(':', '');
  return (text.startsWith('-') ? -1 : 1) * (Number(digits.slice(0, 2)) * HOUR + Number(digits.slice(2)) * MINUTE);
}

/** Milliseconds since midnight from `20:00` or `20:00:30`, or null. */
export function parseTimeOfDay(text: string): number | null {
  const [, hour, minute, second = 0] = /^([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?$/.exec(text.trim()) ?? [];
  return hour === undefined ? null : Number(hour) * HOUR + Number(minute) * MINUTE + Number(second) * 1000;
}
