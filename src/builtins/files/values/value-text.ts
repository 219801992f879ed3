import { mayHoldExactNumbers, messageOf, stringifyExactJson } from '../../../artifacts/index.js';
import { FormatError } from '../file-errors.js';

/** A value as the text of a cell. Null is empty, a Date is ISO, bytes are `\x` and hex, and the rest is JSON. */
export function valueText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return '';
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  const json = jsonText(value);
  return json.startsWith('"') ? (JSON.parse(json) as string) : json;
}

/** A value as JSON, with nothing dropped that `JSON.stringify` would turn into null or `{}`, or fail on. */
export function jsonText(value: unknown): string {
  let json: string | undefined;
  try {
    json = isFlat(value) ? JSON.stringify(value) : stringifyExactJson(value, replace);
  } catch (error) {
    throw new FormatError('BAD_ITEM', `it cannot be written as JSON: ${messageOf(error).split('\n')[0]}.`);
  }
  if (json === undefined) throw new FormatError('BAD_ITEM', `a value of the type ${typeof value} cannot be written.`);
  return json;
}

/** Most items are plain rows, and a replacer would make them several times slower to write. */
function isFlat(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return false;
  if (mayHoldExactNumbers(value)) return false;
  return Object.values(value).every(
    (cell) => typeof cell === 'string' || typeof cell === 'boolean' || cell === null || Number.isFinite(cell),
  );
}

function replace(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof Uint8Array) return `\\x${Buffer.from(original).toString('hex')}`;
  if (original instanceof Date) return original.toISOString();
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (value instanceof Map) return Object.fromEntries(value);
  return value instanceof Set ? [...value] : value;
}
