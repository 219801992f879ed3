import { type ArtifactContext, didYouMean } from '../../../artifacts/index.js';
import { indexOfName } from '../column-names.js';
import { FormatError, quoted } from '../file-errors.js';

/** Whether an item has named values, as against being a list of cells or a single one. */
export function isKeyed(item: unknown): item is Record<string, unknown> {
  if (typeof item !== 'object' || item === null) return false;
  return !(item instanceof Array || item instanceof Date || item instanceof Uint8Array);
}

/** An item's keys. */
export function keysOf(item: Record<string, unknown>): string[] {
  return item instanceof Map ? [...item.keys()].map(String) : Object.keys(item);
}

/** The keys that any of the items has, in the order in which they first come. */
export function keysOfAll(items: readonly unknown[]): string[] {
  return [...new Set(items.filter(isKeyed).flatMap(keysOf))];
}

/** Warns of each of the chosen `columns` that the first items lack. */
export function warnOfAbsentColumns(
  context: ArtifactContext,
  path: string,
  columns: readonly string[],
  items: readonly unknown[],
): void {
  const [first] = items;
  const keys = keysOfAll(items);
  if (!isKeyed(first)) return;
  for (const column of columns.filter((name) => indexOfName(keys, name) < 0 && !(name in first))) {
    const finding = `None of the first items has "${column}", so its cells are empty.${didYouMean(column, keys)}`;
    context.warn('COLUMN_ABSENT', finding, { source: path });
  }
}

/** Lays items out under columns, matching their keys loosely. */
export class ItemCells {
  readonly columns: readonly string[];
  readonly #chosen: boolean;
  // Items mostly have the same keys, so the last matching is kept.
  #keys: string[] | undefined;
  #sources: (string | undefined)[] = [];

  /** Columns that the user has `chosen` leave other keys out. Otherwise a key without a column is an error. */
  constructor(columns: readonly string[], chosen: boolean) {
    this.columns = columns;
    this.#chosen = chosen;
  }

  of(item: unknown): unknown[] {
    if (!isKeyed(item)) return this.#positional(Array.isArray(item) ? item : [item]);
    const row = item instanceof Map ? (Object.fromEntries(item) as Record<string, unknown>) : item;
    return this.#inColumnOrder(row) ?? this.#matched(row);
  }

  /** The values of a row whose keys are just the columns. for…in reads them without looking each key up. */
  #inColumnOrder(row: Record<string, unknown>): unknown[] | undefined {
    const { columns } = this;
    const cells = new Array<unknown>(columns.length);
    let index = 0;
    for (const key in row) {
      if (key !== columns[index]) return undefined;
      cells[index++] = row[key];
    }
    return index === columns.length ? cells : undefined;
  }

  #matched(row: Record<string, unknown>): unknown[] {
    const keys = Object.keys(row);
    if (keys.length !== this.#keys?.length || keys.some((key, index) => key !== this.#keys![index])) {
      this.#sources = this.#match(row, keys);
      this.#keys = keys;
    }
    return this.#sources.map((key) => (key === undefined ? null : row[key]));
  }

  #positional(cells: unknown[]): unknown[] {
    if (this.columns.length === 0 || cells.length === this.columns.length) return cells;
    throw new FormatError('BAD_ITEM', `it has ${cells.length} values, but there are ${this.columns.length} columns.`);
  }

  #match(row: object, keys: string[]): (string | undefined)[] {
    const free = keys.filter((key) => !this.columns.includes(key));
    const sources = this.columns.map((column) => {
      const isGetter = column in row && !(column in Object.prototype);
      return keys.includes(column) || isGetter ? column : free[indexOfName(free, column)];
    });
    const lost = keys.find((key) => !sources.includes(key));
    if (lost !== undefined && !this.#chosen) {
      throw new FormatError('BAD_ITEM', `it has the key ${quoted(lost)}, which the first items lacked. Set "columns".`);
    }
    if (lost !== undefined && sources.every((source) => source === undefined)) {
      throw new FormatError('BAD_ITEM', `it has none of the columns. Its keys are ${keys.map(quoted).join(', ')}.`);
    }
    return sources;
  }
}
