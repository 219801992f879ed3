/** A row as the text of its values. */
export type EncodedRow = (string | null)[];

const textOid = 25;
const headerBytes = 20;
const lengthBytes = 4;
/** Above this length, native code copies a string faster than a loop does. */
const longText = 64;

/**
 * Each column as a `text[]` in Postgres's binary form, in which pg sends a Buffer. Its elements have lengths in place
 * of quotes, so that neither side need look for characters to escape.
 */
export function encodeColumns(rows: readonly EncodedRow[]): Buffer[] {
  return rows[0]!.map((_, place) => encodeColumn(rows, place));
}

function encodeColumn(rows: readonly EncodedRow[], place: number): Buffer {
  let characters = 0;
  for (const row of rows) characters += row[place]?.length ?? 0;
  // UTF-8 takes at most three bytes for each UTF-16 unit.
  const buffer = Buffer.allocUnsafe(headerBytes + rows.length * lengthBytes + 3 * characters);
  const view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
  // The dimensions, a flag for nulls that Postgres works out anew, the type, the length and the first index.
  [1, 0, textOid, rows.length, 1].forEach((field, index) => view.setInt32(4 * index, field));
  let at = headerBytes;
  for (const row of rows) {
    const text = row[place] ?? null;
    const length = text === null ? -1 : putText(text, buffer, at + lengthBytes);
    view.setInt32(at, length);
    at += lengthBytes + Math.max(length, 0);
  }
  return buffer.subarray(0, at);
}

/** Gives the number of bytes. */
function putText(text: string, buffer: Buffer, start: number): number {
  if (text.length > longText) return buffer.write(text, start);
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 127) return buffer.write(text, start);
    buffer[start + index] = code;
  }
  return text.length;
}
