import { FormatError } from '../file-errors.js';
import type { Block } from './block-stream.js';
import type { ChangeWatch } from './change-watch.js';
import type { Framing } from './framing.js';
import type { InputFile } from './input-file.js';
import type { RecordDecoder } from './record-decoder.js';

/** The start of a record. */
export interface Place {
  readonly offset: number;
  readonly line: number;
}

/** An item, or the error in its place, with what a checkpoint after it needs. */
export interface Parsed {
  readonly item: unknown;
  readonly error: Error | undefined;
  readonly line: number;
  readonly block: Block;
  /** The index in the block, and the line, at which reading goes on. */
  readonly position: number;
  readonly nextLine: number;
}

/** Keeps a warning about the file, or about one of its lines, with the execution. */
export type Warn = (code: string, message: string, line?: number) => void;

/** What a parser is made from. */
export interface ParserInput<State> {
  readonly file: InputFile;
  readonly decoder: RecordDecoder;
  readonly watch: ChangeWatch;
  readonly warn: Warn;
  readonly maxRecordBytes: number;
  /** Whether only a partition's range of the file is to be read. */
  readonly isRange: boolean;
  /** What `stateAfter` gave for the checkpoint that reading resumes from. */
  readonly state: State | undefined;
}

/** The part of a file reader that knows the format. */
export interface RecordParser<State> {
  /** Where the first record is, after any title and header. */
  readonly first: Place;
  /** Absent for a format that cannot be split into ranges. */
  readonly framing?: Framing;
  /** How much of the block has been parsed, and the line that this leads to. */
  readonly position: number;
  readonly nextLine: number;
  load(block: Block, line: number): void;
  /** Undefined when the block holds no further whole record. */
  parse(): Parsed | undefined;
  /** What must be remembered to resume after a record. */
  stateAfter(parsed: Parsed): State;
}

/** The fault of a record that goes on and on. */
export function oversize(maxRecordBytes: number): FormatError {
  const problem =
    `starts a record of more than ${maxRecordBytes} bytes. ` +
    'Look for an unclosed quote or tag there, or raise the property "maxRecordBytes".';
  return new FormatError('RECORD_TOO_LARGE', problem, 'file');
}
