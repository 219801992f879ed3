import { FormatError } from '../file-errors.js';
import type { Dialect } from '../input/framing.js';
import { closingQuote, onlySpaces } from '../input/record-cursor.js';

/** What follows a backslash in the unquoted text that Postgres and MySQL write. */
const controlCharacters = new Map(Object.entries({ n: '\n', r: '\r', t: '\t', b: '\b', f: '\f', v: '\v', 0: '\0' }));

/**
 * The fields of one CSV record. `trim` takes the white space off those that are not quoted. `literals` is given the
 * indexes of the fields that are spelled so as not to be null: `""`, and those in which something is escaped.
 *
 * No library does this job: for a million rows of six columns, csv-parse took 4.6 s of CPU and Papa Parse 0.8 s,
 * and Papa Parse counts characters where a checkpoint needs bytes.
 */
export function splitFields(text: string, dialect: Dialect, trim = false, literals?: number[]): string[] {
  const { delimiter, quote: mark, escape } = dialect;
  if (escape !== undefined && text.includes(escape)) return splitEscaped(text, dialect, trim, literals);
  const fields: string[] = [];
  let quote = mark === undefined ? -1 : text.indexOf(mark);
  for (let start = 0; ;) {
    let end = fieldEnd(text, delimiter, start);
    if (quote >= 0 && quote < start) quote = text.indexOf(mark!, start);
    if (quote >= 0 && quote < end && onlySpaces(text, start, quote)) {
      const closing = closingQuote(text, quote);
      end = endAfterQuote(text, dialect, closing, fields.length);
      const value = text.slice(quote + 1, closing);
      if (value === '') literals?.push(fields.length);
      fields.push(value.includes(mark!) ? value.replaceAll(mark! + mark!, () => mark!) : value);
    } else {
      fields.push(trim ? text.slice(start, end).trim() : text.slice(start, end));
    }
    if (end === text.length) return fields;
    start = end + delimiter.length;
  }
}

/** The same, a character at a time. */
function splitEscaped(text: string, dialect: Dialect, trim: boolean, literals?: number[]): string[] {
  const { delimiter, quote, escape } = dialect;
  const fields: string[] = [];
  for (let start = 0; ;) {
    let at = start;
    while (text[at] === ' ' && !text.startsWith(delimiter, at)) at++;
    const isQuoted = quote !== undefined && text[at] === quote;
    let value = '';
    let isLiteral = false;
    for (at = isQuoted ? at + 1 : start; at < text.length; at++) {
      if (text[at] === escape) {
        const meant = unescaped(text, ++at, dialect);
        isLiteral ||= meant !== undefined;
        value += meant ?? escape + text.charAt(at);
      } else if (isQuoted && text[at] === quote && text[at + 1] === quote) value += text[++at]!;
      else if (isQuoted ? text[at] === quote : text.startsWith(delimiter, at)) break;
      else value += text[at]!;
    }
    const closing = at < text.length ? at : -1;
    const end = isQuoted ? endAfterQuote(text, dialect, closing, fields.length) : Math.min(at, text.length);
    if (isLiteral || (isQuoted && value === '')) literals?.push(fields.length);
    fields.push(trim && !isQuoted ? value.trim() : value);
    if (end === text.length) return fields;
    start = end + delimiter.length;
  }
}

/** What the character after an escape stands for. Undefined when the two stand for themselves, as in `\N` or `C:\dir`. */
function unescaped(text: string, at: number, { delimiter, quote, escape }: Dialect): string | undefined {
  const character = text.charAt(at);
  if ([quote, escape, delimiter[0], '\r', '\n'].includes(character)) return character;
  return quote === undefined && escape === '\\' ? controlCharacters.get(character) : undefined;
}

function fieldEnd(text: string, delimiter: string, from: number): number {
  const index = text.indexOf(delimiter, from);
  return index < 0 ? text.length : index;
}

/** The end of the field with this index, whose quote closes at `closing`, or never if that is -1. */
function endAfterQuote(text: string, { delimiter, quote }: Dialect, closing: number, index: number): number {
  const end = fieldEnd(text, delimiter, closing + 1);
  if (closing >= 0 && onlySpaces(text, closing + 1, end)) return end;
  const remedy = text.includes(`\\${quote}`)
    ? 'If this file puts a backslash before a quote inside a field, set the property "escape" to \\.'
    : `Close the quote, and write one inside a field as ${quote}${quote}. If no field is quoted, set the property "quote" to none.`;
  // A stray quote that runs over a line end may have swallowed good records, so skipping it would lose them.
  if (closing >= 0 && !/[\r\n]/.test(text)) {
    throw new FormatError('BAD_QUOTE', `field ${index + 1} goes on after its closing quote. ${remedy}`);
  }
  throw new FormatError('UNCLOSED_QUOTE', `field ${index + 1} has an unclosed quote. ${remedy}`, 'file');
}
