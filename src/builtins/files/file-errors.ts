import { BatchRuntimeError } from '../../artifacts/index.js';

/** One record of a file cannot be read. The reader stands after it, so a skip goes on with the next record. */
export class BadRecordError extends BatchRuntimeError {
  override name = 'BadRecordError';

  constructor(
    code: string,
    problem: string,
    readonly source: string,
    readonly line: number,
    /** The record's raw text. */
    readonly record: string,
  ) {
    super(code, `${source}:${line}: line ${line}, ${problem}`);
  }
}

/** One item cannot be written to a file. Nothing of its chunk has been written. */
export class BadItemError extends BatchRuntimeError {
  override name = 'BadItemError';
  /** The item, as the writer was given it. */
  declare item?: unknown;
}

/** A file as a whole cannot be read or written. Going on would lose data, so this is never skipped or retried. */
export class FileError extends BatchRuntimeError {
  override name = 'FileError';
  readonly failsStep = true;
}

/**
 * What a format throws for a record or an item that does not fit it. The reader or writer adds the place, and makes a
 * BadRecordError, a BadItemError or a FileError of it.
 */
export class FormatError extends Error {
  override name = 'FormatError';

  constructor(
    /** A stable name in capitals, such as `BAD_DATE`. */
    readonly code: string,
    problem: string,
    /** `file` when the records around this one are in doubt too. That fails the step. */
    readonly scope: 'record' | 'file' = 'record',
  ) {
    super(problem);
  }

  /** @internal The error that a reader throws for this one. */
  at(source: string, line: number, record: string): BadRecordError | FileError {
    return this.scope === 'record'
      ? new BadRecordError(this.code, this.message, source, line, record)
      : new FileError(this.code, `${source}:${line}: line ${line}, ${this.message}`);
  }
}

/** A user's text for a message: short, and with its control characters escaped. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
