import type { Column } from './describe-table.js';
import { assertWholeCharacters, encodeValue } from './encode-value.js';

const [tab, lineFeed, backslash, letterN] = [9, 10, 92, 78];
const escapes: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };
/** Above this length, native code copies a string faster than a loop does. */
const longText = 64;
const firstPieceRows = 200;

type Rows = readonly (readonly unknown[])[];

/** Encodes rows in COPY's text format, into one buffer that it reuses. */
export class CopyEncoder {
  #buffer = Buffer.allocUnsafe(128 * 1024);

  /** Pieces that are valid until the next call. They start small, so that Postgres can begin while the rest is encoded. */
  *encode(columns: readonly Column[], rows: Rows): Iterable<Uint8Array> {
    for (let from = 0, count = firstPieceRows, at = 0; from < rows.length; from += count, count *= 4) {
      const start = at;
      at = this.#putRows(columns, rows.slice(from, from + count), start);
      yield this.#buffer.subarray(start, at);
    }
  }

  #putRows(columns: readonly Column[], rows: Rows, start: number): number {
    let at = start;
    for (const row of rows) {
      for (let index = 0; index < columns.length; index++) {
        const value = row[index];
        const column = columns[index]!;
        const isPlain = typeof value === 'string' && value !== '' && !column.isArray;
        at = this.#put(isPlain ? value : encodeValue(value, column), column, at);
        this.#buffer[at++] = tab;
      }
      this.#buffer[at - 1] = lineFeed;
    }
    return at;
  }

  #put(text: string | null, column: Column, start: number): number {
    if (start + longText + 1 > this.#buffer.length) this.#grow(start, longText + 1);
    const buffer = this.#buffer;
    if (text === null) {
      buffer[start] = backslash;
      buffer[start + 1] = letterN;
      return start + 2;
    }
    const { length } = text;
    if (length > longText) return this.#putEscaped(text, column, start);
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code < 32 || code > 126 || code === backslash) return this.#putEscaped(text, column, start);
      buffer[start + index] = code;
    }
    return start + length;
  }

  #putEscaped(text: string, column: Column, start: number): number {
    assertWholeCharacters(text, column);
    const escaped = text.replace(/[\\\t\n\r]/g, (character) => escapes[character]!);
    const needed = Buffer.byteLength(escaped) + 1;
    if (start + needed > this.#buffer.length) this.#grow(start, needed);
    return start + this.#buffer.write(escaped, start);
  }

  #grow(used: number, needed: number): void {
    const larger = Buffer.allocUnsafe(Math.max(this.#buffer.length * 2, used + needed));
    this.#buffer.copy(larger, 0, 0, used);
    this.#buffer = larger;
  }
}
