import { BatchRuntimeError, didYouMean, fatal } from '../../../artifacts/index.js';
import type { Column, Table } from '../describe-table.js';
import { columnsNamed } from '../names.js';

/** Consecutive rows with values for the same columns, which one statement can write. */
export interface Batch {
  readonly columns: readonly Column[];
  /** Arrays of the writer's own, whose values it may replace. */
  readonly rows: unknown[][];
}

/** Where the values of an object with certain keys go. */
interface Layout {
  readonly keys: readonly string[];
  /** For each key, its place in `columns`, or -1 when it is not written. */
  readonly places: readonly number[];
  readonly columns: readonly Column[];
}

const maxLayouts = 1000;
const maxIgnoredKeys = 20;

/** Matches the keys or positions of items to the columns of a table. */
export class RowMapper {
  /** Some of the keys that were left out because `columns` does not list them. */
  readonly ignoredKeys = new Set<string>();
  readonly #table: Table;
  readonly #listed: readonly Column[] | undefined;
  readonly #positional: readonly Column[];
  readonly #absentIsNull: boolean;
  readonly #layouts = new Map<string, Layout>();
  /** The columns met so far that have no default. Sending null for them lets sparse items share a statement. */
  readonly #padding = new Set<Column>();
  #layout: Layout | undefined;

  /** `absentIsNull` is false for an update, where an absent key must leave the stored value alone. */
  constructor(table: Table, listed: readonly Column[] | undefined, absentIsNull: boolean) {
    this.#table = table;
    this.#listed = listed;
    this.#positional = listed ?? table.columns.filter((column) => !column.generated);
    this.#absentIsNull = absentIsNull;
  }

  /** The items as rows, in their order. */
  toBatches(items: readonly unknown[]): Batch[] {
    const batches: Batch[] = [];
    let batch: Batch | undefined;
    for (const item of items) {
      const keyed = isKeyed(item);
      const row = keyed ? (this.#fillSameLayout(item) ?? this.#fillOtherLayout(item)) : this.#byPosition(item);
      const columns = keyed ? this.#layout!.columns : this.#positional;
      if (!batch || !sameColumns(batch.columns, columns)) {
        batch = { columns, rows: [] };
        batches.push(batch);
      }
      batch.rows.push(row);
    }
    return batches;
  }

  #fillSameLayout(item: Record<string, unknown>): unknown[] | undefined {
    if (!this.#layout) return undefined;
    const { keys, places, columns } = this.#layout;
    const row = new Array<unknown>(columns.length);
    let index = 0;
    // for…in reads each value without looking its key up, which is several times faster than item[keys[index]].
    for (const key in item) {
      const value = item[key];
      if (value === undefined) continue;
      if (key !== keys[index]) return undefined;
      const place = places[index++]!;
      if (place >= 0) row[place] = value;
    }
    return index === keys.length ? row : undefined;
  }

  #fillOtherLayout(item: Record<string, unknown>): unknown[] {
    const keys = Object.keys(item).filter((key) => item[key] !== undefined);
    const signature = JSON.stringify(keys);
    const layout = this.#layouts.get(signature) ?? this.#layOut(keys, item);
    if (this.#layouts.size >= maxLayouts) this.#layouts.clear();
    this.#layout = layout;
    this.#layouts.set(signature, layout);
    return layout.columns.map((_, place) => {
      const key = keys[layout.places.indexOf(place)];
      return key === undefined ? null : item[key];
    });
  }

  #layOut(keys: string[], item: object): Layout {
    const targets = keys.map((key) => this.columnFor(key, keys, item));
    const written = targets.filter((column) => column !== undefined);
    if (written.length === 0) {
      throw unwritableItem(`The item has no value for any of the columns ${namesOf(this.#positional)}.`);
    }
    for (const [index, key] of keys.entries()) {
      if (!targets[index] && this.ignoredKeys.size < maxIgnoredKeys) this.ignoredKeys.add(key);
    }
    const twice = written.find((column, index) => written.indexOf(column) < index);
    if (twice) {
      const rivals = keys.filter((_, index) => targets[index] === twice).join('" and "');
      throw mismatch(
        item,
        `The keys "${rivals}" both match column "${twice.name}" of ${this.#table.name}. Remove one.`,
      );
    }
    if (this.#absentIsNull) this.#pad(written);
    const columns = this.#table.columns.filter((column) => written.includes(column) || this.#padding.has(column));
    return { keys, columns, places: targets.map((column) => (column ? columns.indexOf(column) : -1)) };
  }

  #pad(columns: readonly Column[]): void {
    for (const column of columns) {
      if (column.hasDefault || this.#padding.has(column)) continue;
      this.#padding.add(column);
      this.#layouts.clear();
    }
  }

  /** Undefined for a key that is left out. Throws for one that has no place in the table. */
  columnFor(key: string, keys: readonly string[], item: object): Column | undefined {
    const { name, columns } = this.#table;
    const matches = columnsNamed(key, columns).filter((column) => this.#listed?.includes(column) ?? true);
    const [column, other] = matches;
    if (other)
      throw mismatch(item, `The key "${key}" could be any of ${namesOf(matches)} in ${name}. Spell it exactly.`);
    if (this.#listed) return column && (column.name === key || !keys.includes(column.name)) ? column : undefined;
    if (column) return column.generated ? undefined : column;
    const suggestion = didYouMean(
      key,
      columns.map((candidate) => candidate.name),
    );
    throw mismatch(
      item,
      `The key "${key}" matches no column of ${name}, which has ${namesOf(columns)}.${suggestion} ` +
        `Rename it in a processor, or list the columns to write in postgresWriter's "columns" property.`,
    );
  }

  #byPosition(item: unknown): unknown[] {
    const columns = this.#positional;
    if (!Array.isArray(item)) {
      if (this.#listed?.length === 1) return [item];
      throw unwritableItem(`The item is a single value, but a row of ${this.#table.name} needs an object or an array.`);
    }
    if (item.length === columns.length) return item.slice() as unknown[];
    throw unwritableItem(
      `The item has ${item.length} values for the ${columns.length} columns ${namesOf(columns)}. ` +
        `Correct it, or list its columns in postgresWriter's "columns" property.`,
    );
  }
}

/** Whether an item names its values, as against an array of them or a single one. */
export function isKeyed(item: unknown): item is Record<string, unknown> {
  return typeof item === 'object' && item !== null && !Array.isArray(item);
}

function sameColumns(one: readonly Column[], other: readonly Column[]): boolean {
  return one === other || (one.length === other.length && one.every((column, index) => column === other[index]));
}

function namesOf(columns: readonly Column[]): string {
  return columns.map((column) => column.name).join(', ');
}

function unwritableItem(message: string): Error {
  return new BatchRuntimeError('UNWRITABLE_ITEM', message);
}

function mismatch(item: object, message: string): Error {
  return fatal(Object.assign(new BatchRuntimeError('COLUMN_MISMATCH', message), { item }));
}
