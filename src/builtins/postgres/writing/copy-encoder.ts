import type { Column } from '../describe-table.js';
import { assertWholeCharacters, encodeValue } from '../values/encode-value.js';

const tab = 9;
const lineFeed = 10;
const backslash = 92;
const letterN = 78;
const escapes: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };
/** Above this length, native code copies a string faster than a loop does. */
const longText = 64;
const firstBuffer = 128 * 1024;
/** Postgres takes no message of a gigabyte, and a chunk of wide rows should not be in memory twice. */
const fullBuffer = 16 * 1024 * 1024;

type Rows = readonly (readonly unknown[])[];

/** Encodes rows in COPY's text format, into one buffer that it reuses. */
export class CopyEncoder {
  #buffer = Buffer.allocUnsafe(firstBuffer);

  /** A piece for each group of rows, or several for a group of wide rows. They are valid until the next call. */
  *encode(columns: readonly Column[], groups: Iterable<Rows>): Iterable<Uint8Array> {
    let at = 0;
    for (const rows of groups) {
      for (let next = 0; next < rows.length;) {
        const start = at;
        while (next < rows.length && at < fullBuffer) at = this.#putRow(columns, rows[next++]!, at);
        yield this.#buffer.subarray(start, at);
        if (at < fullBuffer) continue;
        this.#buffer = Buffer.allocUnsafe(firstBuffer);
        at = 0;
      }
    }
  }

  #putRow(columns: readonly Column[], row: readonly unknown[], start: number): number {
    let at = start;
    // Room for a row of short values, so that only a long one need look again.
    const room = columns.length * (longText + 1);
    let buffer = this.#reserve(at, room);
    for (let index = 0; index < columns.length; index++) {
      const value = row[index];
      const column = columns[index]!;
      const isPlain = typeof value === 'string' && value !== '' && !column.isArray;
      const text = isPlain ? value : encodeValue(value, column);
      if (text === null) {
        buffer[at++] = backslash;
        buffer[at++] = letterN;
      } else if (text.length <= longText && putAscii(text, buffer, at)) at += text.length;
      else {
        at = this.#putEscaped(text, column, at, room);
        buffer = this.#buffer;
      }
      buffer[at++] = tab;
    }
    buffer[at - 1] = lineFeed;
    return at;
  }

  #putEscaped(text: string, column: Column, start: number, room: number): number {
    assertWholeCharacters(text, column);
    const escaped = text.replace(/[\\\t\n\r]/g, (character) => escapes[character]!);
    return start + this.#reserve(start, Buffer.byteLength(escaped) + room).write(escaped, start);
  }

  #reserve(used: number, needed: number): Buffer {
    if (used + needed <= this.#buffer.length) return this.#buffer;
    const larger = Buffer.allocUnsafe(Math.max(this.#buffer.length * 2, used + needed));
    this.#buffer.copy(larger, 0, 0, used);
    this.#buffer = larger;
    return larger;
  }
}

/** False when the text needs escapes or more than a byte for a character. */
function putAscii(text: string, buffer: Uint8Array, start: number): boolean {
  const { length } = text;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code < 32 || code > 126 || code === backslash) return false;
    buffer[start + index] = code;
  }
  return true;
}
