import { randomUUID } from 'node:crypto';

/** The text that a value was parsed from, where writing the value out might spell it otherwise: `1.10`, or spacing. */
const spellings = new WeakMap<object, string>();

const stringOrNumber = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(\d[\d.eE+-]*)/g;
const unusualNumber = /\d[\d.]{15}|\d[eE]/;

/**
 * The value of a JSON text, or the text itself where a JavaScript value would lose something: a number that is too
 * precise, a string (which would pass for JSON text) and null (which would pass for SQL's).
 */
export function decodeJson(text: string): unknown {
  if (unusualNumber.test(text) && !numbersFit(text)) return text;
  const value: unknown = JSON.parse(text);
  if (value === null || typeof value === 'string') return text;
  if (typeof value !== 'object') return JSON.stringify(value) === text ? value : text;
  spellings.set(value, text);
  return value;
}

function numbersFit(text: string): boolean {
  for (const [, number] of text.matchAll(stringOrNumber)) {
    if (number !== undefined && significantDigits(number) !== significantDigits(String(Number(number)))) return false;
  }
  return true;
}

function significantDigits(number: string): string {
  const digits = number.replace(/[eE].*|\./g, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end).replace(/^0+/, '');
}

const bigIntMark = randomUUID();
const markedBigInt = new RegExp(`"${bigIntMark}(-?\\d+)"`, 'g');

/** JSON for a value. One that `decodeJson` gave, and that is unchanged, is spelled as it was read. */
export function encodeJson(value: unknown): string {
  const spelling = typeof value === 'object' && value !== null ? spellings.get(value) : undefined;
  const text = JSON.stringify(value, keepWhole).replace(markedBigInt, '$1');
  return spelling !== undefined && JSON.stringify(JSON.parse(spelling)) === text ? spelling : text;
}

/** JSON.stringify refuses a BigInt, empties a Map or Set, and turns NaN into null. */
function keepWhole(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return `${bigIntMark}${value}`;
  if (typeof value === 'number' && !Number.isFinite(value)) throw new RangeError(`JSON has no ${value}`);
  if (value instanceof Map) return Object.fromEntries(value as Map<string, unknown>);
  return value instanceof Set ? [...(value as Set<unknown>)] : value;
}
