import { shareExactNumbers } from '../../model/values/exact-numbers.js';

type Holder = Record<string, unknown>;

/** Bounds the work for an item that refers to itself, or to a whole graph. */
const maxObjects = 1000;

/**
 * A copy of an item that a processor's changes in place do not reach: a reject must be the record as it was read, or
 * a replay is wrong. What it shares with the item before, such as a table to look things up in, is no part of it.
 */
export function copyAsRead(item: unknown, previous: unknown): unknown {
  if (typeof item !== 'object' || item === null) return item;
  // An instance of a class is stored as its fields.
  if (!isData(item) && Object.prototype.toString.call(item) !== '[object Object]') return item;
  return copyOf(item, previous, { left: maxObjects });
}

function copyOf(original: object, previous: unknown, room: { left: number }): object {
  if (original instanceof Date) return new Date(original.getTime());
  const copy = (Array.isArray(original) ? original.slice() : { ...original }) as Holder;
  shareExactNumbers(original, copy);
  const descend = (key: string | number, value: object): void => {
    const before = (previous as Holder | null | undefined)?.[key];
    if (value !== before && isData(value) && room.left-- > 0) copy[key] = copyOf(value, before, room);
  };
  if (Array.isArray(copy)) {
    for (let index = 0; index < copy.length; index++) {
      const value: unknown = copy[index];
      if (typeof value === 'object' && value !== null) descend(index, value);
    }
  } else {
    for (const key in copy) {
      const value = copy[key];
      if (typeof value === 'object' && value !== null) descend(key, value);
    }
  }
  return copy;
}

function isData(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Array.isArray(value) || value instanceof Date;
}
