import { BatchRuntimeError, messageOf } from '../../../artifacts/index.js';
import { ownTextOf } from '../values/encode-value.js';
import { encodeJson } from '../values/json-values.js';

/** A value as it waits for its table. What JSON has no form for is its kind and the text that Postgres reads. */
export type Cell = string | number | boolean | null | readonly [kind: 'json' | 'bytes' | 'float', text: string];

/** An item's values by their keys. */
export type Cells = Record<string, Cell>;

/** JSON.stringify writes these, and only these, for what Postgres cannot store: NUL, and half of a surrogate pair. */
const unstorable = /(?<!\\)(?:\\\\)*\\u(?:0000|d[89a-f])/;

/** The cells as JSON. Throws for an item that no table could take. */
export function encodeCells(cells: Cells): string {
  const json = JSON.stringify(cells);
  if (!json.includes('\\u')) return json;
  for (const [key, cell] of Object.entries(cells)) {
    const text = typeof cell === 'object' && cell?.[0] === 'json' ? cell[1] : JSON.stringify(cell);
    if (unstorable.test(JSON.stringify(key) + text))
      throw unwritable(key, 'it holds a NUL, or half of a surrogate pair');
  }
  return json;
}

export function cellOf(key: string, value: unknown): Cell {
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === null || value === undefined) return null;
  if (typeof value === 'number') return Number.isFinite(value) ? value : ['float', String(value)];
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object') throw unwritable(key, `it is a ${typeof value}`);
  if (value instanceof Uint8Array) return ['bytes', `\\x${Buffer.from(value).toString('hex')}`];
  try {
    if (value instanceof Date) return value.toISOString();
    return ownTextOf(value) ?? ['json', encodeJson(value)];
  } catch (cause) {
    throw unwritable(key, messageOf(cause));
  }
}

/** What a column of text holds for a cell. */
export function textOf(cell: NonNullable<Cell>): string {
  return typeof cell === 'object' ? cell[1] : String(cell);
}

function unwritable(key: string, reason: string): Error {
  const message = `The value of ${JSON.stringify(key)} cannot be written: ${reason}. Convert it in a processor.`;
  return new BatchRuntimeError('UNWRITABLE_ITEM', message);
}
