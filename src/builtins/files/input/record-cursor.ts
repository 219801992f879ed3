import { textBeforeEndMark } from './block-stream.js';
import { afterMarks } from './byte-order-mark.js';
import { Cursor } from './cursor.js';
import type { Dialect } from './framing.js';

const lineBreaks = /\r\n?|\n/g;

/** The number of line ends in a text. */
export function countLineEnds(text: string): number {
  return text.match(lineBreaks)?.length ?? 0;
}

/**
 * Finds where the records of a block begin and end, without looking at their fields. A record is a line, unless a
 * CSV dialect is given: then a line end that is quoted or escaped belongs to the record.
 */
export class RecordCursor extends Cursor {
  readonly #text: string;
  readonly #last: boolean;
  /** The delimiter as its bytes read in UTF-8 and in Windows-1252. */
  readonly #delimiters: readonly string[];
  readonly #quoteMark: string | undefined;
  readonly #escapeMark: string | undefined;
  // The next of each character is remembered, or a block without one would be searched once for every record.
  #feed = -1;
  #return = -1;
  #quote = -1;

  constructor(block: { text: string; last: boolean }, line: number, dialect?: Dialect) {
    super(line);
    const delimiter = dialect?.delimiter;
    this.#text = textBeforeEndMark(block);
    this.#last = block.last;
    this.#delimiters = delimiter === undefined ? [] : [Buffer.from(delimiter).toString('latin1'), delimiter];
    this.#quoteMark = dialect?.quote;
    this.#escapeMark = dialect?.escape;
    if (this.#quoteMark === undefined) this.#quote = Infinity;
  }

  next(): boolean {
    const text = this.#text;
    const start = this.position;
    if (start >= text.length) return false;
    const firstLineEnd = this.#lineEnd(start);
    if (this.#quote < start) this.#quote = this.#find(this.#quoteMark!, start);
    let end = firstLineEnd;
    if (this.#escapeMark !== undefined) end = this.#endPastEscapes(start);
    else if (this.#quote < firstLineEnd) end = this.#endPastQuotes(start);
    // The byte after a line end must be in sight, since it may be the second half of CR LF.
    if (end + 1 >= text.length && !this.#last) return false;
    this.start = start;
    this.end = end;
    this.line = this.nextLine;
    if (end > firstLineEnd) this.nextLine += countLineEnds(text.slice(start, end));
    if (end < text.length) this.nextLine++;
    const crlf = text.charCodeAt(end) === 13 && text.charCodeAt(end + 1) === 10;
    this.position = Math.min(text.length, end + (crlf ? 2 : 1));
    return true;
  }

  #endPastQuotes(start: number): number {
    let end = this.#lineEnd(start);
    while (this.#quote < end) {
      const passed = this.#opensField(start, this.#quote) ? closingQuote(this.#text, this.#quote) : this.#quote;
      if (passed < 0) return this.#text.length;
      this.#quote = this.#find(this.#quoteMark!, passed + 1);
      end = this.#lineEnd(passed);
    }
    return end;
  }

  /** An escape may stand before a delimiter or a quote, so this goes a character at a time. */
  #endPastEscapes(start: number): number {
    const text = this.#text;
    let fieldStart = afterMarks(text, start);
    for (let at = start, inQuotes = false; at < text.length; at++) {
      const character = text[at];
      if (character === this.#escapeMark) at += text.startsWith('\r\n', at + 1) ? 2 : 1;
      else if (character === this.#quoteMark) {
        if (inQuotes && text[at + 1] === character) at++;
        else inQuotes = !inQuotes && onlySpaces(text, fieldStart, at);
      } else if (!inQuotes) {
        if (character === '\n' || character === '\r') return at;
        for (const delimiter of this.#delimiters)
          if (text.startsWith(delimiter, at)) fieldStart = at + delimiter.length;
      }
    }
    return text.length;
  }

  /** A quote anywhere but at the start of a field, such as an inch mark, is an ordinary character. */
  #opensField(recordStart: number, quote: number): boolean {
    for (let at = quote; at > recordStart; at--) {
      for (const delimiter of this.#delimiters) if (this.#text.endsWith(delimiter, at)) return true;
      if (this.#text.charCodeAt(at - 1) !== 32) return at === afterMarks(this.#text, recordStart);
    }
    return true;
  }

  #lineEnd(from: number): number {
    if (this.#feed < from) this.#feed = this.#find('\n', from);
    if (this.#return < from) this.#return = this.#find('\r', from);
    return Math.min(this.#feed, this.#return);
  }

  #find(character: string, from: number): number {
    const index = this.#text.indexOf(character, from);
    return index < 0 ? this.#text.length : index;
  }
}

/** The quote that closes the field which opens at `opening`, or -1. */
export function closingQuote(text: string, opening: number): number {
  const quote = text[opening]!;
  let at = text.indexOf(quote, opening + 1);
  while (at >= 0 && text[at + 1] === quote) at = text.indexOf(quote, at + 2);
  return at;
}

/** Whether there is nothing but spaces between two indexes. */
export function onlySpaces(text: string, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (text.charCodeAt(at) !== 32) return false;
  return true;
}
