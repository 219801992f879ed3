import { BatchRuntimeError, messageOf, parseExactJson } from '../../../artifacts/index.js';
import type { Column } from '../describe-table.js';
import { encodeJson } from './json-values.js';

const day = 86_400_000;

/** The text that Postgres reads as this value of a column, or null. */
export function encodeValue(value: unknown, column: Column): string | null {
  if (value === null || value === undefined) return null;
  if (value === '') return column.takesEmpty ? '' : null;
  try {
    return column.isArray ? encodeArray(value, column.type) : encodeScalar(value, column.type);
  } catch (cause) {
    throw unwritableValue(column, messageOf(cause), cause);
  }
}

/** Half of a surrogate pair has no UTF-8 form, and Node would silently write another character in its place. */
export function assertWholeCharacters(text: string, column: Column): void {
  if (!text.isWellFormed()) throw unwritableValue(column, 'its text holds half of a surrogate pair');
}

function unwritableValue(column: Column, reason: string, cause?: unknown): BatchRuntimeError {
  const message = `The value for column "${column.name}" cannot be written: ${reason}. Convert it in a processor.`;
  return new BatchRuntimeError('UNWRITABLE_ITEM', message, { cause });
}

function isJson(type: string): boolean {
  return type === 'jsonb' || type === 'json';
}

function encodeScalar(value: unknown, type: string): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'function' || typeof value === 'symbol') throw new TypeError(`it is a ${typeof value}`);
  if (isJson(type)) return encodeJson(value);
  if (typeof value === 'object' && value !== null) return encodeObject(value, type);
  return Object.is(value, -0) && type.startsWith('float') ? '-0' : String(value);
}

function encodeObject(value: object, type: string): string {
  if (value instanceof Date) return encodeDate(value, type);
  if (value instanceof Uint8Array) {
    if (type !== 'bytea') throw new TypeError(`it is bytes, and the column is ${type}`);
    return `\\x${Buffer.from(value.buffer, value.byteOffset, value.length).toString('hex')}`;
  }
  const text = ownTextOf(value);
  if (text !== undefined) return text;
  if (type === 'bytea') throw new TypeError('it is an object, and the column is bytea');
  return encodeJson(value);
}

/** pg's intervals have toPostgres. The classes of decimal and date libraries have toJSON. */
export function ownTextOf(value: object): string | undefined {
  const { toPostgres, toJSON } = value as { toPostgres?: unknown; toJSON?: unknown };
  const spell = toPostgres ?? toJSON;
  const spelled: unknown = typeof spell === 'function' ? spell.call(value) : undefined;
  return typeof spelled === 'string' ? spelled : undefined;
}

function encodeDate(date: Date, type: string): string {
  const time = date.getTime();
  if (Number.isNaN(time)) throw new RangeError('it is an invalid Date');
  if (type === 'time' || type === 'timetz') return date.toISOString().slice(-13);
  if (type !== 'date') return date.toISOString();
  // new Date(2027, 0, 4) and pg both mean a day by its local midnight.
  const local = time - date.getTimezoneOffset() * 60_000;
  return new Date(local % day === 0 ? local : time).toISOString().slice(0, -14);
}

function encodeArray(value: unknown, type: string): string {
  // A file holds an array as Postgres spells it, or as JSON.
  if (typeof value === 'string') return /^\[.*\]$/s.test(value) ? encodeArray(parseExactJson(value), type) : value;
  if (!Array.isArray(value) && !(value instanceof Set)) throw new TypeError('it is not an array');
  const elements = [...(value as Iterable<unknown>)].map((element) => {
    if (element === null || element === undefined) return 'NULL';
    if (Array.isArray(element) && !isJson(type)) return encodeArray(element, type);
    return `"${encodeScalar(element, type).replace(/["\\]/g, '\\$&')}"`;
  });
  return `{${elements.join(',')}}`;
}
