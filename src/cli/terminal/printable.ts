import { shownJson } from '../../model/values/shown-json.js';

/** Control characters, and those that reorder text or break a line. */
const unsafe = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const named: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** The text on one line, with nothing in it that a terminal would act on. */
export function printable(text: string): string {
  return text.replace(unsafe, (character) => named[character] ?? unicodeEscape(character));
}

/** Like `printable`, but it keeps line ends and tabs. */
export function printableLines(text: string): string {
  return text
    .replaceAll('\r\n', '\n')
    .replace(unsafe, (each) => (each === '\n' || each === '\t' ? each : printable(each)));
}

/** JSON for any stored value, with BigInt as text and no raw control character. */
export function printableJson(value: unknown, indent?: number): string {
  const json = shownJson(value, indent);
  return json.replace(unsafe, (character) => (character === '\n' ? character : unicodeEscape(character)));
}

function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
