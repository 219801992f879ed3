import type { TypedProperties } from '../../../artifacts/typed-properties.js';
import { Fault, FileError } from '../file-errors.js';
import { blockOf, type Block } from './block-stream.js';
import type { InputFile } from './input-file.js';
import { RecordCursor } from './record-cursor.js';
import { oversize, type Parsed, type ParserInput, type Place, type RecordParser } from './record-parser.js';

/** A format whose records end at line ends. */
export interface LineFormat<State> {
  readonly first: Place;
  /** For CSV, where a quoted field may span lines. */
  readonly delimiter?: string;
  /** Gives undefined for a blank record, and throws a Fault for a bad one. */
  toItem(text: string): unknown;
  state(): State;
}

/** Parses CSV, JSON Lines and fixed-width files, given what makes an item of a record's text. */
export class LineParser<State> implements RecordParser<State> {
  readonly first: Place;
  readonly #input: ParserInput<State>;
  readonly #format: LineFormat<State>;
  #block = blockOf(Buffer.alloc(0), 0, 0, false);
  #cursor = new RecordCursor(this.#block, 1);

  constructor(input: ParserInput<State>, format: LineFormat<State>) {
    this.#input = input;
    this.#format = format;
    this.first = format.first;
  }

  get position(): number {
    return this.#cursor.position;
  }

  get nextLine(): number {
    return this.#cursor.nextLine;
  }

  load(block: Block, line: number): void {
    this.#block = block;
    this.#cursor = new RecordCursor(block, line, this.#format.delimiter);
  }

  parse(): Parsed | undefined {
    const { decoder, file, maxRecordBytes } = this.#input;
    const block = this.#block;
    const cursor = this.#cursor;
    while (cursor.next()) {
      const { start, end, line, position, nextLine } = cursor;
      let item: unknown;
      let error: Error | undefined;
      try {
        if (end - start > maxRecordBytes) throw oversize(maxRecordBytes);
        item = this.#format.toItem(decoder.decode(block, start, end, line));
        if (item === undefined) continue;
      } catch (fault) {
        if (!(fault instanceof Fault)) throw fault;
        error = fault.at(file.path, line, decoder.decodeLeniently(block, start, end));
      }
      return { item, error, line, block, position, nextLine };
    }
    return undefined;
  }

  stateAfter(): State {
    return this.#format.state();
  }
}

/** Whether a line holds only white space, or the Ctrl-Z with which DOS ends a file. */
export function isBlank(text: string): boolean {
  return text.trim() === '' || text === '\x1a';
}

/** The `skipLines` property. */
export function skipLinesProperty(property: TypedProperties): number | undefined {
  if (property.optional('skipLines') === undefined) return undefined;
  const lines = property.integer('skipLines');
  if (lines < 0) throw property.invalid('skipLines', 'must not be negative.');
  return lines;
}

/** The place after the first lines of a file. */
export function placeAfterLines(file: InputFile, lines: number): Place {
  const cursor = new RecordCursor({ text: file.head.toString('latin1'), last: file.headIsWhole }, 1);
  cursor.position = file.textStart;
  while (cursor.nextLine <= lines && cursor.next());
  if (cursor.nextLine <= lines && !file.headIsWhole) {
    throw new FileError('BAD_HEADER', `${file.path}: "skipLines" can pass over at most ${file.head.length} bytes.`);
  }
  return { offset: cursor.position, line: cursor.nextLine };
}
