/** A string ends at the first quote that is not escaped. A group for each escape would overflow V8's stack. */
const stringOrBrace = /("[^]*?(?<!\\)(?:\\\\)*")(\s*:)?|[{}]/g;
const QUOTE = 34;
const BACKSLASH = 92;
const SPACE = 32;

/** A key that some object of a JSON text has twice, so that `value`, which was parsed from it, lacks a value. */
export function repeatedKey(text: string, value: unknown): string | undefined {
  if (mostKeysIn(text) <= countKeys(value)) return undefined;
  const openObjects: Set<string>[] = [];
  for (const [token, string, colon] of text.matchAll(stringOrBrace)) {
    if (token === '{') openObjects.push(new Set());
    else if (token === '}') openObjects.pop();
    else if (colon !== undefined) {
      const key = JSON.parse(string!) as string;
      const keys = openObjects.at(-1)!;
      if (keys.has(key)) return key;
      keys.add(key);
    }
  }
  return undefined;
}

/** Counts the colons that may follow a key, which is far quicker than to find the strings. */
function mostKeysIn(text: string): number {
  let count = 0;
  for (let at = text.indexOf(':'); at >= 0; at = text.indexOf(':', at + 1)) {
    const before = text.charCodeAt(at - 1);
    if (before <= SPACE || (before === QUOTE && !isPlainlyEscaped(text, at - 1))) count++;
  }
  return count;
}

function isPlainlyEscaped(text: string, at: number): boolean {
  return text.charCodeAt(at - 1) === BACKSLASH && text.charCodeAt(at - 2) !== BACKSLASH;
}

/** It stops at a depth that the stack allows. Too low a count only costs the slower search. */
function countKeys(value: unknown, depth = 0): number {
  if (typeof value !== 'object' || value === null || depth > 100) return 0;
  let count = 0;
  if (Array.isArray(value)) for (const element of value) count += countKeys(element, depth + 1);
  else for (const key in value) count += 1 + countKeys((value as Record<string, unknown>)[key], depth + 1);
  return count;
}
