import type { Block } from './block-stream.js';
import { Cursor } from './cursor.js';
import { RecordCursor } from './record-cursor.js';

/** Whether the line between two indexes of a block is the first of a record. */
export type StartTest = (block: Block, start: number, end: number, line: number) => boolean;

/** Finds records of several lines. Each goes on until a line starts the next, or the file ends. */
export class GroupCursor extends Cursor {
  readonly #block: Block;
  readonly #lines: RecordCursor;
  readonly #startsRecord: StartTest;

  constructor(block: Block, line: number, startsRecord: StartTest) {
    super(line);
    this.#block = block;
    this.#lines = new RecordCursor(block, line);
    this.#startsRecord = startsRecord;
  }

  next(): boolean {
    const lines = this.#lines;
    // The last call has left `lines` on this record's first line, unless it was the last line in sight.
    const isOnFirstLine = lines.position > this.position && lines.start === this.position;
    if (!isOnFirstLine && !lines.next()) return false;
    const { start, line } = lines;
    let { end, position, nextLine } = lines;
    let isWhole = this.#block.last;
    while (lines.next()) {
      if (this.#startsRecord(this.#block, lines.start, lines.end, lines.line)) {
        isWhole = true;
        break;
      }
      if (lines.end > lines.start) end = lines.end;
      position = lines.position;
      nextLine = lines.nextLine;
    }
    if (!isWhole) return false;
    this.start = start;
    this.end = end;
    this.line = line;
    this.position = position;
    this.nextLine = nextLine;
    return true;
  }
}

/** Whether a block begins with more of the record before it. Empty lines add nothing to a record. */
export function continuesRecord(block: Block, line: number, startsRecord: StartTest): boolean {
  const lines = new RecordCursor(block, line);
  while (lines.next()) {
    if (lines.end > lines.start) return !startsRecord(block, lines.start, lines.end, lines.line);
  }
  return false;
}
