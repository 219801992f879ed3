import type { TextKind } from '../../text-kinds.js';
import { decodeJson } from './json-values.js';

/** Turns Postgres's text for a value into what an item holds. */
export type Decoder = (text: string) => unknown;

const asText: Decoder = (text) => text;
const asBoolean: Decoder = (text) => text === 't';
const asBytes: Decoder = (text) => Buffer.from(text.slice(2), 'hex');

/** Each built-in type's oid, the oid of its array, and its decoder. */
const types: Record<string, [number, number, Decoder]> = {
  bool: [16, 1000, asBoolean],
  bytea: [17, 1001, asBytes],
  int2: [21, 1005, Number],
  int4: [23, 1007, Number],
  float4: [700, 1021, Number],
  float8: [701, 1022, Number],
  int8: [20, 1016, asText],
  numeric: [1700, 1231, asText],
  text: [25, 1009, asText],
  bpchar: [1042, 1014, asText],
  varchar: [1043, 1015, asText],
  date: [1082, 1182, asText],
  time: [1083, 1183, asText],
  timestamp: [1114, 1115, asText],
  timestamptz: [1184, 1185, asText],
  interval: [1186, 1187, asText],
  uuid: [2950, 2951, asText],
};
const json = 114;
const jsonb = 3802;

/** The decoder for a type, or undefined when its values stay text because no JavaScript value holds them all. */
export function decoderOf(typeId: number): Decoder | undefined {
  if (typeId === json || typeId === jsonb) return decodeJson;
  for (const [scalarId, arrayId, decode] of Object.values(types)) {
    if (typeId === scalarId) return decode === asText ? undefined : decode;
    if (typeId === arrayId) return (text) => decodeArray(text, decode);
  }
  return undefined;
}

/** What the text of a type stands for, if that is a number or a date. */
export function textKindOfType(typeId: number): TextKind | undefined {
  const isOneOf = (...names: string[]): boolean => names.some((name) => types[name]![0] === typeId);
  if (isOneOf('int8', 'numeric')) return 'number';
  return isOneOf('date', 'time', 'timestamp', 'timestamptz') ? 'date' : undefined;
}

/** A string ends at the first quote that is not escaped. A group for each escape would overflow V8's stack. */
const arrayToken = /[{}]|"([^]*?(?<!\\)(?:\\\\)*)"|[^{},]+/g;

function decodeArray(text: string, decode: Decoder): unknown {
  // Bounds of its own, as in [0:1]={a,b}, have no place in a JavaScript array.
  if (text[0] !== '{') return text;
  const outermost: unknown[] = [];
  const open = [outermost];
  for (const [token, quoted] of text.matchAll(arrayToken)) {
    const current = open.at(-1)!;
    if (token === '{') {
      const inner: unknown[] = [];
      current.push(inner);
      open.push(inner);
    } else if (token === '}') open.pop();
    else if (quoted !== undefined) current.push(decode(quoted.replace(/\\(.)/gs, '$1')));
    else current.push(token === 'NULL' ? null : decode(token));
  }
  return outermost[0];
}
