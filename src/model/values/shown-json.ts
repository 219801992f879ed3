/** A value as JSON for a person or a client. A rejected record may hold a BigInt, a Map, a Set or bytes, which JSON lacks. */
export function shownJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, jsonForm, indent) ?? 'null';
}

function jsonForm(this: Record<string, unknown>, key: string, value: unknown): unknown {
  // A Buffer has already been through its own toJSON.
  const original = this[key];
  if (original instanceof Uint8Array) return Buffer.from(original).toString('base64');
  if (value instanceof Map || value instanceof Set) return [...(value as Iterable<unknown>)];
  return typeof value === 'bigint' ? String(value) : value;
}
