const lineBreaks = /\r\n?|\n/g;

/** The number of line ends in a text. */
export function countLineEnds(text: string): number {
  return text.match(lineBreaks)?.length ?? 0;
}

/**
 * Finds where the records of a block begin and end, without looking at their fields. A record is a line, unless a
 * CSV delimiter is given: then a line end inside a quoted field belongs to the record.
 */
export class RecordCursor {
  /** The current record's bounds, without its line end. */
  start = 0;
  end = 0;
  /** The line on which the current record begins. */
  line = 0;
  /** Where the next record begins. */
  position = 0;
  nextLine: number;
  readonly #text: string;
  readonly #last: boolean;
  /** The delimiter as its bytes read in UTF-8 and in Windows-1252. */
  readonly #delimiters: readonly string[];
  // The next of each character is remembered, or a block without one would be searched once for every record.
  #feed = -1;
  #return = -1;
  #quote = -1;

  constructor(block: { text: string; last: boolean }, line: number, delimiter?: string) {
    this.#text = block.text;
    this.#last = block.last;
    this.nextLine = line;
    this.#delimiters = delimiter === undefined ? [] : [Buffer.from(delimiter).toString('latin1'), delimiter];
    if (delimiter === undefined) this.#quote = Infinity;
  }

  /** Moves to the next record. False when the block holds no further whole record. */
  next(): boolean {
    const text = this.#text;
    const start = this.position;
    if (start >= text.length) return false;
    const firstLineEnd = this.#lineEnd(start);
    if (this.#quote < start) this.#quote = this.#find('"', start);
    const end = this.#quote < firstLineEnd ? this.#endPastQuotes(start) : firstLineEnd;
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
      this.#quote = this.#find('"', passed + 1);
      end = this.#lineEnd(passed);
    }
    return end;
  }

  /** A quote anywhere but at the start of a field, such as an inch mark, is an ordinary character. */
  #opensField(recordStart: number, quote: number): boolean {
    for (let at = quote; at > recordStart; at--) {
      for (const delimiter of this.#delimiters) if (this.#text.endsWith(delimiter, at)) return true;
      if (this.#text.charCodeAt(at - 1) !== 32) return false;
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
  let at = text.indexOf('"', opening + 1);
  while (at >= 0 && text.charCodeAt(at + 1) === 34) at = text.indexOf('"', at + 2);
  return at;
}
