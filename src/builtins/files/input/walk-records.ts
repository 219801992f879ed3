import { BlockStream, crcAt, type Block } from './block-stream.js';
import type { Cursor } from './cursor.js';
import { cursorFor, type Framing } from './framing.js';
import type { InputFile } from './input-file.js';
import { oversize, type Place } from './record-parser.js';

/** The length and CRC-32 of some of a file's text. */
export interface Fingerprint {
  readonly length: number;
  readonly crc: number;
}

/** Which records to go through. */
export interface Walk {
  readonly from: Place;
  readonly end?: number;
  readonly framing: Framing;
  readonly maxRecordBytes: number;
}

/** The fingerprint of a file's text, or of a part of it. */
export async function measureFile(file: InputFile, start = 0, end = Infinity): Promise<Fingerprint> {
  const blocks = new BlockStream(file, start, end, 1024 * 1024);
  await blocks.skipTo(Infinity);
  return { length: blocks.block.offset - start, crc: blocks.block.crc };
}

/** Shows `visit` each record, blank ones too, until it answers `'stop'`. Gives the fingerprint of what it read. */
export async function walkRecords(
  file: InputFile,
  { from, end = Infinity, framing, maxRecordBytes }: Walk,
  visit: (record: Cursor, block: Block) => 'stop' | void,
): Promise<Fingerprint> {
  const blocks = new BlockStream(file, from.offset, end);
  try {
    for (let used = 0, line = from.line, stopped = false; !stopped && !blocks.block.last;) {
      const block = await blocks.advance(used);
      const cursor = cursorFor(file, block, line, framing);
      while (!stopped && cursor.next()) stopped = visit(cursor, block) === 'stop';
      used = cursor.position;
      line = cursor.nextLine;
      if (!stopped && block.bytes.length - used > maxRecordBytes + 2) {
        throw oversize(maxRecordBytes).at(file.path, line, '');
      }
    }
    const { block } = blocks;
    return { length: block.offset + block.bytes.length - from.offset, crc: crcAt(block, block.bytes.length) };
  } finally {
    await blocks.close();
  }
}

/**
 * The first record start at or after each of some ascending offsets, as far as there are any. It has to walk from the
 * top: nothing near an offset tells whether a line end is inside quotes, nor which line it ends.
 */
export async function recordStartsAfter(file: InputFile, offsets: readonly number[], walk: Walk): Promise<Place[]> {
  const starts: Place[] = [];
  if (offsets.length === 0) return starts;
  await walkRecords(file, walk, ({ start, line }, block) => {
    const offset = block.offset + start;
    while (offset >= (offsets[starts.length] ?? Infinity)) starts.push({ offset, line });
    return starts.length === offsets.length ? 'stop' : undefined;
  });
  return starts;
}
