/*
 * A JSON number that a double would change is held as its text. These notes, kept beside the items and not in them,
 * tell a writer that the text is a number.
 */

/** For each object and array of a document that has such numbers: the keys of its own, and their text. */
const exactNumbers = new WeakMap<object, ReadonlyMap<string, string>>();

/** Notes which values of an object or array are numbers. One that only has them deeper down is noted with none. */
export function noteExactNumbers(holder: object, texts: ReadonlyMap<string, string>): void {
  exactNumbers.set(holder, texts);
}

/** Whether an object is part of a document that has such numbers. */
export function mayHoldExactNumbers(holder: object): boolean {
  return exactNumbers.has(holder);
}

/** Whether a value is the text that was read for a number, and has not been changed since. */
export function isExactNumber(holder: object, key: string): boolean {
  const text = exactNumbers.get(holder)?.get(key);
  return text !== undefined && text === (holder as Record<string, unknown>)[key];
}

/** Makes the notes on an item hold for a processor's copy too, wherever the copy has the same text in the same place. */
export function carryExactNumbers(item: unknown, copy: unknown): void {
  if (!isObject(item) || !exactNumbers.has(item)) return;
  // A loop, since JSON may nest deeper than the stack allows.
  const pending: [unknown, unknown][] = [[item, copy]];
  for (const [from, to] of pending) {
    if (!isObject(from) || !isObject(to) || exactNumbers.has(to)) continue;
    const texts = exactNumbers.get(from);
    if (!texts) continue;
    exactNumbers.set(to, texts);
    for (const [key, child] of Object.entries(from)) pending.push([child, to[key]]);
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
