import { FormatError, FileError } from '../file-errors.js';
import { blockOf, type Block } from './block-stream.js';
import type { Cursor } from './cursor.js';
import { cursorFor, type Framing } from './framing.js';
import type { InputFile } from './input-file.js';
import { RecordCursor } from './record-cursor.js';
import { oversize, type Parsed, type ParserInput, type Place, type RecordParser } from './record-parser.js';

/** A format whose records can be found without parsing them. */
export interface LineFormat<State> {
  readonly first: Place;
  readonly framing: Framing;
  /** Whether one character more or less would move every field. */
  readonly isPositional?: boolean;
  /** Gives undefined for a blank record, and throws a FormatError for a bad one. */
  toItem(text: string, line: number): unknown;
  /** Is shown each good record that may span lines. */
  onManyLines?: (text: string, line: number) => void;
  /** Is shown the last record of a file that has no line end after it. */
  onUnended?: (text: string, line: number) => void;
  state(): State;
}

/** Parses CSV, JSON Lines and fixed-width files, given what makes an item of a record's text. */
export class LineParser<State> implements RecordParser<State> {
  readonly first: Place;
  readonly framing: Framing;
  readonly #input: ParserInput<State>;
  readonly #format: LineFormat<State>;
  #block = blockOf(Buffer.alloc(0), 0, 0, false);
  #cursor: Cursor = new RecordCursor(this.#block, 1);

  constructor(input: ParserInput<State>, format: LineFormat<State>) {
    this.#input = input;
    this.#format = format;
    this.first = format.first;
    this.framing = format.framing;
  }

  get position(): number {
    return this.#cursor.position;
  }

  get nextLine(): number {
    return this.#cursor.nextLine;
  }

  load(block: Block, line: number): void {
    this.#block = block;
    this.#cursor = cursorFor(this.#input.file, block, line, this.framing);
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
        const mayBeMarked = !block.ascii && block.text.charCodeAt(start) > 0x7f;
        const text = mayBeMarked ? this.#withoutMarks(start, end, line) : decoder.decode(block, start, end, line);
        item = this.#format.toItem(text, line);
        if (item === undefined) continue;
        if (nextLine > line + 1 || block.last) this.#format.onManyLines?.(text, line);
        if (block.last && end === block.bytes.length) this.#format.onUnended?.(text, line);
      } catch (fault) {
        if (!(fault instanceof FormatError)) throw fault;
        error = fault.at(file.path, line, decoder.decodeLeniently(block, start, end));
      }
      return { item, error, line, block, position, nextLine };
    }
    return undefined;
  }

  stateAfter(): State {
    return this.#format.state();
  }

  #withoutMarks(start: number, end: number, line: number): string {
    const { decoder, warn } = this.#input;
    decoder.refuseOtherMark(this.#block, start);
    const text = decoder.decode(this.#block, start, end, line);
    if (text[0] !== '\ufeff') return text;
    const rest = text.replace(/^\ufeff+/, '');
    if (isBlank(rest)) return rest;
    const finding = 'starts with a byte-order mark, as where files were joined';
    if (this.#format.isPositional) {
      throw new FormatError(
        'AMBIGUOUS_ENCODING',
        `${finding}, which may or may not take a position. Remove it.`,
        'file',
      );
    }
    warn('FILES_JOINED', `This line ${finding}. The mark is dropped. Check that the line is a record.`, line);
    return rest;
  }
}

/** Whether a line holds only white space, or the Ctrl-Z with which DOS ends a file. */
export function isBlank(text: string): boolean {
  const trimmed = text.trim();
  return trimmed === '' || (trimmed[0] === '\x1a' && trimmed.replaceAll('\x1a', '') === '');
}

/** The place after the first lines of a file. */
export function placeAfterLines(file: InputFile, lines: number, framing: Framing = {}): Place {
  const cursor = cursorFor(file, blockOf(file.head, 0, 0, file.headIsWhole), 1, framing);
  cursor.position = file.textStart;
  while (cursor.nextLine <= lines && cursor.next());
  if (cursor.nextLine <= lines && !file.headIsWhole) {
    throw new FileError('BAD_HEADER', `${file.path}: "skipLines" can pass over at most ${file.head.length} bytes.`);
  }
  return { offset: cursor.position, line: cursor.nextLine };
}
