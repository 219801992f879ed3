import { BatchRuntimeError } from '../errors/errors.js';
import { isExactNumber, mayHoldExactNumbers, noteExactNumbers } from './exact-numbers.js';
import { fatal } from '../errors/fatal.js';

/*
 * The stored form of checkpoints, persistent user data and rejected records: JSON, in which a value that JSON lacks is
 * `{"$": tag, "v": value}`. Stored data depends on these tags, so they may be added to and never changed.
 */

/** The stored form of a value. Null and undefined are stored as SQL null. `what` names the value in an error. */
export function serialize(value: unknown, what: string): string | null {
  return value === null || value === undefined ? null : JSON.stringify(encode(value, what, []));
}

/** The value that `serialize` was given. An instance of another class comes back as a plain object. */
export function deserialize(text: string | null): unknown {
  return text === null ? null : decode(JSON.parse(text));
}

function encode(value: unknown, what: string, parents: object[]): unknown {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return value;
    case 'number':
      if (Object.is(value, -0)) return { $: 'number', v: '-0' };
      return Number.isFinite(value) ? value : { $: 'number', v: String(value) };
    case 'bigint':
      return { $: 'bigint', v: String(value) };
    case 'undefined':
      return { $: 'undefined' };
    case 'object':
      if (value === null) return null;
      if (parents.includes(value)) throw notSerializable(what, 'a reference to itself');
      return withExactNumbers(
        value,
        encodeObject(value, what, (child) => encode(child, what, [...parents, value])),
      );
    default:
      throw notSerializable(what, `a ${typeof value}`);
  }
}

function encodeObject(value: object, what: string, child: (value: unknown) => unknown): unknown {
  if (Array.isArray(value)) return Array.from(value, child);
  if (value instanceof Date) return { $: 'date', v: child(value.getTime()) };
  if (value instanceof Uint8Array) {
    return { $: Buffer.isBuffer(value) ? 'buffer' : 'bytes', v: Buffer.from(value).toString('base64') };
  }
  if (value instanceof Map) return { $: 'map', v: Array.from(value, child) };
  if (value instanceof Set) return { $: 'set', v: Array.from(value, child) };
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  if (kind !== 'Object') throw notSerializable(what, `a value of type ${kind}`);
  const entries = Object.entries(value).map(([name, field]) => [name, child(field)] as const);
  return Object.hasOwn(value, '$') ? { $: 'object', v: entries } : Object.fromEntries(entries);
}

/** Keeps the keys of an object or array whose text stands for a JSON number. */
function withExactNumbers(value: object, encoded: unknown): unknown {
  if (!mayHoldExactNumbers(value)) return encoded;
  return { $: 'exact', v: [encoded, Object.keys(value).filter((key) => isExactNumber(value, key))] };
}

function decode(stored: unknown): unknown {
  if (typeof stored !== 'object' || stored === null) return stored;
  if (Array.isArray(stored)) return stored.map(decode);
  if (!('$' in stored)) return Object.fromEntries(Object.entries(stored).map(([name, field]) => [name, decode(field)]));
  const value = decode((stored as { v?: unknown }).v);
  switch (stored.$) {
    case 'number':
      return Number(value);
    case 'bigint':
      return BigInt(value as string);
    case 'date':
      return new Date(value as number);
    case 'buffer':
      return Buffer.from(value as string, 'base64');
    case 'bytes':
      return new Uint8Array(Buffer.from(value as string, 'base64'));
    case 'map':
      return new Map(value as [unknown, unknown][]);
    case 'set':
      return new Set(value as unknown[]);
    case 'object':
      return Object.fromEntries(value as [string, unknown][]);
    case 'exact': {
      const [holder, keys] = value as [Record<string, string>, string[]];
      noteExactNumbers(holder, new Map(keys.map((key) => [key, holder[key]!])));
      return holder;
    }
    default:
      return undefined;
  }
}

function notSerializable(what: string, found: string): BatchRuntimeError {
  const message = `${what} holds ${found}, which cannot be stored. Use JSON values, Date, BigInt, Uint8Array, Map and Set.`;
  return fatal(new BatchRuntimeError('NOT_SERIALIZABLE', message));
}
