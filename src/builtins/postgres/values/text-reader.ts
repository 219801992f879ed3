import { BatchRuntimeError } from '../../../artifacts/index.js';
import { quoted } from '../../files/file-errors.js';
import type { Column } from '../describe-table.js';

/** Reads the text of one column by its type, where Postgres would refuse it or might misread it. */
export interface TextReader {
  /** Matches text that Postgres reads rightly as it stands. Such text reaches no method. */
  readonly clean: RegExp;
  /** Whether `read` only judges the text, which keeps its spaces and may be too long to remember. */
  readonly isVerbatim?: true;
  /** Sees all of a chunk's other text, before any is read. */
  learn?(texts: readonly string[]): void;
  /** The text for Postgres. What the rules do not know is given back as it is, for Postgres to judge. */
  read(text: string): string;
  /** Sees each value that is no string. Gives text to be read in its place, unless it can be written as it is. */
  spell?(value: unknown): string | undefined;
}

/** A value that the writer refuses itself, as the fault of its row. */
export class RefusedValueError extends BatchRuntimeError {
  override name = 'RefusedValueError';

  /** `problem` goes on from `The value "text" of column "name" `. */
  constructor(code: string, column: Column, text: string, problem: string) {
    super(code, `The value ${quoted(text)} of column "${column.name}" ${problem}`);
  }
}
