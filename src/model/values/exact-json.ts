import { randomUUID } from 'node:crypto';
import { isExactNumber, noteExactNumbers } from './exact-numbers.js';

/** Spelled out, V8 can skip ahead through the text, and takes a fifth of the time that it does with `{15}`. */
const longNumber = new RegExp(`\\d(?:${'[\\d.]'.repeat(15)}|[eE][+-]?\\d\\d\\d)`);
/** A string ends at the first quote that is not escaped. A group for each escape would overflow V8's stack. */
const stringOrNumber = /"[^]*?(?<!\\)(?:\\\\)*"|-?\d[\d.eE+-]*/g;
/** Tells a number's text from any string while it passes through JSON.parse or JSON.stringify. */
const mark = randomUUID();
const markedNumber = new RegExp(`"${mark}([^"]+)"`, 'g');

/**
 * `JSON.parse`, except that a number which a double would change is given as its text. `stringifyExactJson` writes
 * that text as a number again, also after a processor has copied or moved it.
 */
export function parseExactJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!longNumber.test(text)) return value;
  const marked = text.replace(stringOrNumber, (token) =>
    token[0] === '"' || fitsDouble(token) ? token : `"${mark}${token}"`,
  );
  return marked.length === text.length ? value : takeOffMarks(JSON.parse(marked));
}

/** `JSON.stringify`, except that exact numbers are written bare. So is a bigint that `replace` leaves as it is. */
export function stringifyExactJson(
  value: unknown,
  replace: (this: Record<string, unknown>, key: string, value: unknown) => unknown,
): string | undefined {
  let hasMarks = false;
  const json: string | undefined = JSON.stringify(value, function (this: Record<string, unknown>, key, child: unknown) {
    const isExact = typeof child === 'string' && isExactNumber(this, key);
    const replaced = isExact ? child : replace.call(this, key, child);
    if (!isExact && typeof replaced !== 'bigint') return replaced;
    hasMarks = true;
    return mark + String(replaced);
  });
  return hasMarks ? json.replace(markedNumber, '$1') : json;
}

/** A loop, since JSON may nest deeper than the stack allows. */
function takeOffMarks(value: unknown): unknown {
  const root = { value };
  const pending: Record<string, unknown>[] = [root];
  for (let holder = pending.pop(); holder; holder = pending.pop()) {
    const found = new Map<string, string>();
    for (const [key, child] of Object.entries(holder)) {
      if (typeof child === 'object' && child !== null) pending.push(child as Record<string, unknown>);
      else if (typeof child === 'string' && child.startsWith(mark)) found.set(key, child.slice(mark.length));
    }
    for (const [key, text] of found) holder[key] = text;
    noteExactNumbers(holder, found);
  }
  return root.value;
}

/** Whether the nearest double is written with the same digits. */
function fitsDouble(token: string): boolean {
  const number = Number(token);
  if (/^-?\d+$/.test(token)) return Number.isSafeInteger(number);
  const written = String(number);
  return written === token || (Number.isFinite(number) && significantDigits(written) === significantDigits(token));
}

function significantDigits(number: string): string {
  const digits = number.replace(/e.*|\D/gi, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end).replace(/^0+/, '');
}
