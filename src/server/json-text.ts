/** A value as JSON. A rejected record may hold a BigInt, a Map, a Set or bytes, which JSON lacks. */
export function jsonText(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, shown: unknown) {
    const held = this[key];
    if (typeof held === 'bigint') return String(held);
    if (held instanceof Uint8Array) return Buffer.from(held).toString('base64');
    if (held instanceof Map || held instanceof Set) return [...held] as unknown[];
    return shown;
  });
}
