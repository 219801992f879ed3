import { crc32 } from 'node:zlib';
import type { Block } from './block-stream.js';
import type { Cursor } from './cursor.js';
import { GroupCursor, type StartTest } from './group-cursor.js';
import type { InputFile } from './input-file.js';
import { LengthCursor } from './length-cursor.js';
import { RecordCursor } from './record-cursor.js';

/** The characters that give a CSV file its structure. */
export interface Dialect {
  readonly delimiter: string;
  /** Undefined when no field is quoted. */
  readonly quote: string | undefined;
  /** Undefined when a quote is escaped only by doubling it. */
  readonly escape: string | undefined;
}

/** Where the records of a file end. With none of these, a record is a line. */
export interface Framing {
  /** For CSV, where a line end that is quoted or escaped belongs to its record. */
  readonly dialect?: Dialect;
  /** The characters in each record, for a file with no line ends. */
  readonly recordLength?: number;
  /** For records of several lines. */
  readonly startsRecord?: StartTest;
}

/** A cursor at the start of a block, which is on `line`. */
export function cursorFor(file: InputFile, block: Block, line: number, framing: Framing): Cursor {
  const { dialect, recordLength, startsRecord } = framing;
  if (startsRecord) return new GroupCursor(block, line, startsRecord);
  if (recordLength === undefined) return new RecordCursor(block, line, dialect);
  return new LengthCursor(block, line, recordLength, file.encoding === 'windows1252');
}

/** A number that is the same for framings that find the same records. It is 0 for plain lines. */
export function framingKey({ dialect, recordLength, startsRecord }: Framing): number {
  // No mapper knows a format's test, and no checksum is negative.
  if (startsRecord) return -1;
  if (recordLength !== undefined) return crc32(String(recordLength));
  if (dialect?.quote === undefined && dialect?.escape === undefined) return 0;
  return crc32(JSON.stringify([dialect.delimiter, dialect.quote, dialect.escape]));
}
