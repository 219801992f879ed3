import { textBeforeEndMark, type Block } from './block-stream.js';
import { Cursor } from './cursor.js';

const utf8Sequence = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/y;
/** Enough to see the whole of a record's last character, and a CR LF after it. */
const lookAheadBytes = 4;

/** Cuts a block into records of one length, in characters. Each counts as a line, and a line end may follow it. */
export class LengthCursor extends Cursor {
  readonly #text: string;
  readonly #last: boolean;
  readonly #length: number;
  readonly #singleBytes: boolean;

  constructor(block: Block, line: number, length: number, singleBytes: boolean) {
    super(line);
    this.#text = textBeforeEndMark(block);
    this.#last = block.last;
    this.#length = length;
    this.#singleBytes = singleBytes || block.ascii;
  }

  next(): boolean {
    const text = this.#text;
    const start = this.position;
    if (start >= text.length) return false;
    const end = this.#singleBytes ? start + this.#length : this.#endInUtf8(start);
    if (end + lookAheadBytes > text.length && !this.#last) return false;
    this.start = start;
    this.end = this.position = Math.min(end, text.length);
    if (text[this.position] === '\r') this.position++;
    if (text[this.position] === '\n') this.position++;
    this.line = this.nextLine++;
    return true;
  }

  /** A byte that begins no UTF-8 sequence is one character, as it is in an unmarked Windows-1252 file. */
  #endInUtf8(start: number): number {
    const text = this.#text;
    let end = start;
    for (let count = 0; count < this.#length; count++) {
      utf8Sequence.lastIndex = end;
      end = text.charCodeAt(end) >= 0xc2 && utf8Sequence.test(text) ? utf8Sequence.lastIndex : end + 1;
    }
    return end;
  }
}
