import { stringifyExactJson } from '../../../artifacts/index.js';

/** The text that a value was parsed from, where writing the value out might spell it otherwise: `1.10`, or spacing. */
const spellings = new WeakMap<object, string>();

/** A string ends at the first quote that is not escaped, or with a text that is no JSON. */
const stringOrNumber = /"[^]*?(?:(?<!\\)(?:\\\\)*"|$)|-?(\d[\d.eE+-]*)/g;
const unusualNumber = /\d[\d.]{15}|\d[eE]/;

/**
 * The value of a JSON text, or the text itself where a JavaScript value would lose something: a number that is too
 * precise, a string (which would pass for JSON text) and null (which would pass for SQL's).
 */
export function decodeJson(text: string): unknown {
  if (hasLongNumber(text)) return text;
  const value: unknown = JSON.parse(text);
  if (value === null || typeof value === 'string') return text;
  if (typeof value !== 'object') return JSON.stringify(value) === text ? value : text;
  spellings.set(value, text);
  return value;
}

/** Whether a string is JSON that `decodeJson` leaves as text for the sake of a long number in it. */
export function isTooPrecise(text: string): boolean {
  if (!hasLongNumber(text)) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    // A processor has put other text in its place.
    return false;
  }
}

function hasLongNumber(text: string): boolean {
  return unusualNumber.test(text) && !numbersFit(text);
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

/** JSON for a value. One that `decodeJson` gave, and that is unchanged, is spelled as it was read. */
export function encodeJson(value: unknown): string {
  const spelling = typeof value === 'object' && value !== null ? spellings.get(value) : undefined;
  const text = stringifyExactJson(value, keepWhole);
  if (text === undefined) throw new TypeError('it has no JSON form');
  return spelling !== undefined && JSON.stringify(JSON.parse(spelling)) === text ? spelling : text;
}

/** JSON.stringify empties a Map, a Set or a promise, and turns NaN into null. */
function keepWhole(_key: string, value: unknown): unknown {
  if (typeof value === 'number' && !Number.isFinite(value)) throw new RangeError(`JSON has no ${value}`);
  if (value instanceof Promise) throw new TypeError('it holds a promise, which lacks its await');
  if (value instanceof Map) return Object.fromEntries(value as Map<string, unknown>);
  return value instanceof Set ? [...(value as Set<unknown>)] : value;
}
