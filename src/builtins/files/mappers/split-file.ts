import { BlockStream } from '../input/block-stream.js';
import type { InputFile } from '../input/input-file.js';
import { RecordCursor } from '../input/record-cursor.js';
import { oversize, type Place } from '../input/record-parser.js';

/** How the records of a file are found. */
export interface Framing {
  /** Where the records, or a header, begin. */
  readonly top: Place;
  /** For CSV, where a quoted field may span lines. */
  readonly delimiter?: string;
  readonly maxRecordBytes: number;
}

/** The length and CRC-32 of a file's text. */
export async function measureFile(file: InputFile): Promise<{ length: number; crc: number }> {
  const blocks = new BlockStream(file, 0, Infinity, 1024 * 1024);
  await blocks.skipTo(Infinity);
  return { length: blocks.block.offset, crc: blocks.block.crc };
}

/**
 * The first record start at or after each of some ascending offsets, where there is one. It has to walk from the top:
 * nothing near an offset tells whether a line end is inside quotes, nor which line it ends.
 */
export async function recordStartsAfter(file: InputFile, offsets: number[], framing: Framing): Promise<Place[]> {
  const blocks = new BlockStream(file, framing.top.offset, Infinity);
  const starts: Place[] = [];
  try {
    for (let used = 0, line = framing.top.line; starts.length < offsets.length && !blocks.block.last;) {
      const block = await blocks.advance(used);
      const cursor = new RecordCursor(block, line, framing.delimiter);
      while (starts.length < offsets.length && cursor.next()) {
        const offset = block.offset + cursor.start;
        if (offset >= offsets[starts.length]!) starts.push({ offset, line: cursor.line });
      }
      [used, line] = [cursor.position, cursor.nextLine];
      if (starts.length < offsets.length && block.bytes.length - used > framing.maxRecordBytes + 2) {
        throw oversize(framing.maxRecordBytes).at(file.path, line, '');
      }
    }
    return starts;
  } finally {
    await blocks.close();
  }
}
