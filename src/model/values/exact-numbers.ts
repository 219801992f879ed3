/*
 * A JSON number that a double would change is held as its text. These notes, kept beside the items and not in them,
 * tell a writer that the text is a number, while a processor sees a plain string.
 */

/** For each object and array of a document that has such numbers: the keys of its own, and their text. */
const exactNumbers = new WeakMap<object, ReadonlyMap<string, string>>();
/** Until a process meets such a number, no item is searched for one. */
let isInUse = false;

/** Notes which values of an object or array are numbers. One that only has them deeper down is noted with none. */
export function noteExactNumbers(holder: object, texts: ReadonlyMap<string, string>): void {
  isInUse = true;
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

/** Gives a shallow copy the notes of its original. */
export function shareExactNumbers(original: object, copy: object): void {
  const texts = isInUse ? exactNumbers.get(original) : undefined;
  if (texts) exactNumbers.set(copy, texts);
}

/** Whether this text, under this key, stands for a number. */
export type NumberTest = (key: string, text: string) => boolean;

/**
 * Knows an item's numbers by their text, so that a processor may move them. Text that the item also has as a string,
 * as in `id` and `id_str`, is a number only under a key at which it was one. Undefined for an item that has none.
 */
export function exactNumbersOf(item: unknown): NumberTest | undefined {
  if (!isInUse || !isObject(item) || !holdsNotes(item)) return undefined;
  const keysOfNumbers = new Map<string, Set<string>>();
  const strings = new Set<string>();
  for (const [holder, key, text] of stringsIn(item)) {
    if (isExactNumber(holder, key)) keysOfNumbers.set(text, (keysOfNumbers.get(text) ?? new Set<string>()).add(key));
    else strings.add(text);
  }
  return (key, text) => keysOfNumbers.has(text) && (!strings.has(text) || keysOfNumbers.get(text)!.has(key));
}

/** Notes the numbers in what a processor has made of an item. */
export function carryExactNumbers(isNumber: NumberTest, output: unknown): void {
  if (!isObject(output)) return;
  const found = new Map<object, Map<string, string>>();
  for (const [holder, key, text] of stringsIn(output)) {
    if (!found.has(holder)) found.set(holder, new Map(exactNumbers.get(holder)));
    if (isNumber(key, text)) found.get(holder)!.set(key, text);
  }
  for (const [holder, texts] of found) if (texts.size > 0) noteExactNumbers(holder, texts);
}

/** A row whose cell was read as JSON has no notes of its own. */
function holdsNotes(item: Record<string, unknown>): boolean {
  if (exactNumbers.has(item)) return true;
  return !ArrayBuffer.isView(item) && Object.values(item).some((cell) => isObject(cell) && exactNumbers.has(cell));
}

/** A loop, since JSON may nest deeper than the stack allows. */
function* stringsIn(root: Record<string, unknown>): Iterable<[holder: object, key: string, text: string]> {
  const holders = new Set([root]);
  for (const holder of holders) {
    for (const [key, child] of Object.entries(holder)) {
      if (typeof child === 'string') yield [holder, key, child];
      else if (isObject(child) && !ArrayBuffer.isView(child)) holders.add(child);
    }
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
