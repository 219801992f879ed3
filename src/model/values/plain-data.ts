import { shareExactNumbers } from './exact-numbers.js';

/** Whether a value is an object of no class, from any realm. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Copies plain objects, arrays and dates at every depth. An instance of a class may have private fields, so it stays. */
export function copyOf(value: unknown, copies = new Map<unknown, object>()): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Date.prototype) return new Date(value as Date);
  if (prototype !== Array.prototype && prototype !== Object.prototype && prototype !== null) return value;
  if (copies.has(value)) return copies.get(value);
  const copy = Array.isArray(value) ? [] : (Object.create(prototype) as object);
  copies.set(value, copy);
  shareExactNumbers(value, copy);
  for (const name of Reflect.ownKeys(value)) {
    const field = Object.getOwnPropertyDescriptor(value, name)!;
    if ('value' in field) field.value = copyOf(field.value, copies);
    Object.defineProperty(copy, name, field);
  }
  return copy;
}
