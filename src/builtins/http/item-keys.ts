import { createHash } from 'node:crypto';
import type { HttpSettings } from './http-properties.js';
import { valueAt } from './page.js';

/** An item's `key` or `id` as text. Undefined for an item that has neither. */
export function keyOf(item: unknown, { key = [['id']] }: HttpSettings): string | undefined {
  const parts = key.map((pointer) => valueAt(item, pointer) ?? null);
  return parts.some((part) => part !== null) ? JSON.stringify(parts) : undefined;
}

/** What tells an item from the others: its key, or else all of it. */
export function identityOf(item: unknown, settings: HttpSettings): string {
  return keyOf(item, settings) ?? JSON.stringify(item);
}

/** Short enough for a checkpoint, to which it gives nothing away. */
export function digestOf(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 14);
}
