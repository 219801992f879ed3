import { BatchRuntimeError } from '../../../artifacts/index.js';
import { columnsNamed } from '../names.js';
import { isKeyed } from '../writing/row-mapper.js';
import { cellOf, type Cells } from './cells.js';

/** An item's cells: those that the writer's `columns` lists, or all if it lists none. */
export function cellsOf(item: unknown, listed: readonly string[]): Cells {
  if (!isKeyed(item)) return byPosition(item, listed);
  if (listed.length === 0 && isFlat(item)) return item as Cells;
  const keys = Object.keys(item).filter((key) => item[key] !== undefined);
  const entries = listed.length === 0 ? keys.map((key) => [key, key] as const) : matches(listed, keys);
  if (entries.length === 0) throw unwritable('The item has no value for any column.');
  return Object.fromEntries(entries.map(([heading, key]) => [heading, cellOf(key, item[key])]));
}

/** Most items are rows of plain values, which need no copy. */
function isFlat(item: Record<string, unknown>): boolean {
  if (Object.getPrototypeOf(item) !== Object.prototype) return false;
  let isEmpty = true;
  for (const key in item) {
    const value = item[key];
    if (typeof value !== 'string' && value !== null && typeof value !== 'boolean' && !Number.isFinite(value))
      return false;
    isEmpty = false;
  }
  return !isEmpty;
}

function matches(listed: readonly string[], keys: readonly string[]): (readonly [heading: string, key: string])[] {
  const named = keys.map((name) => ({ name }));
  return listed.flatMap((heading) => {
    const [key, other] = columnsNamed(heading, named);
    if (other)
      throw unwritable(`The keys "${key!.name}" and "${other.name}" both match the column "${heading}". Remove one.`);
    return key ? [[heading, key.name] as const] : [];
  });
}

function byPosition(item: unknown, listed: readonly string[]): Cells {
  const values: unknown[] = Array.isArray(item) ? item : [item];
  if (values.length !== listed.length) {
    const has = Array.isArray(item) ? `is an array of ${values.length} values` : 'is a single value';
    throw unwritable(
      `The item ${has}, and postgresWriter's "columns" names ${listed.length}. A new table needs a name for each.`,
    );
  }
  return Object.fromEntries(listed.map((heading, index) => [heading, cellOf(heading, values[index])]));
}

function unwritable(message: string): Error {
  return new BatchRuntimeError('UNWRITABLE_ITEM', message);
}
