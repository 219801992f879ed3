import { shareExactNumbers } from '../../model/values/exact-numbers.js';

type Holder = Record<string | number, unknown>;

/** Bounds the work for an item that refers to itself, or to a whole graph. */
const maxObjects = 1000;
let objectsLeft = 0;

/**
 * A copy of an item that a processor's changes in place do not reach: a reject must be the record as it was read, or
 * a replay is wrong. What it shares with the item before, such as a table to look things up in, is not copied.
 */
export function copyAsRead(item: unknown, previous: unknown): unknown {
  if (!isObject(item)) return item;
  objectsLeft = maxObjects;
  if (item.constructor === Object) return copyFields(item, previous);
  // An instance of a class is stored as its fields.
  const hasFields = Object.prototype.toString.call(item) === '[object Object]';
  return hasFields ? copyFields(item, previous) : copyOf(item, previous);
}

function copyOf(value: Holder, previous: unknown): unknown {
  if (value === previous || objectsLeft-- <= 0) return value;
  if (Array.isArray(value)) return copyElements(value, previous);
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return copyFields(value, previous);
  return prototype === Date.prototype ? new Date(Number(value)) : value;
}

function copyFields(original: Holder, previous: unknown): Holder {
  const copy = { ...original };
  shareExactNumbers(original, copy);
  for (const key in copy) {
    const value = copy[key];
    if (isObject(value)) copy[key] = copyOf(value, isObject(previous) ? previous[key] : undefined);
  }
  return copy;
}

function copyElements(original: unknown[], previous: unknown): unknown[] {
  const copy = original.map((value, index) =>
    isObject(value) ? copyOf(value, isObject(previous) ? previous[index] : undefined) : value,
  );
  shareExactNumbers(original, copy);
  return copy;
}

function isObject(value: unknown): value is Holder {
  return typeof value === 'object' && value !== null;
}
