import { type Awaitable, messageOf, noItem } from '../../../artifacts/index.js';
import { FileError, FormatError } from '../file-errors.js';
import { blockOf } from './block-stream.js';
import { FileReader } from './file-reader.js';
import type { Framing } from './framing.js';
import { isBlank, LineParser, placeAfterLines } from './line-parser.js';
import { RecordCursor } from './record-cursor.js';
import type { ParserInput, RecordParser } from './record-parser.js';

/** What a format may know of the file that it is about to read. */
export interface TextFile {
  /** As the job gave it, without a partition's range. */
  readonly path: string;
  /** The top of the file, also on a restart and in a partition. It has fewer lines only if the file has. */
  firstLines(count: number): string[];
  /** The text after `skipLines` lines, as far as the file's first 256 KiB go. It may end within a line. */
  sample(skipLines?: number): string;
  /** Keeps a warning about the file, or one of its lines, with the execution. */
  readonly warn: (code: string, message: string, line?: number) => void;
}

/** How the records of a text file are found, and what becomes of each. */
export interface ReaderFormat<Item = unknown> {
  /** The lines at the top that are no records, such as a header. */
  readonly skipLines?: number;
  /** For records of several lines: whether this line is the first of one. Without it, each line is a record. */
  startsRecord?(text: string): boolean;
  /**
   * The item for a record that is not blank, or `noItem` to pass over it. Throws a FormatError for a bad record.
   * It must not depend on earlier records, since a restart or a partition begins in the middle of the file.
   */
  parse(text: string, line: number): Item | typeof noItem;
}

/** A reader of text records, with encodings, gzip, restart, partitions and rejects. A subclass supplies the format. */
export abstract class TextFileReader<Item = unknown> extends FileReader<null, Item> {
  /** Called whenever the reader opens. A FormatError from here fails the step. */
  protected abstract createFormat(file: TextFile): Awaitable<ReaderFormat<Item>>;

  /** @internal */
  protected async createRecordParser(input: ParserInput<null>): Promise<RecordParser<null>> {
    const { file } = input;
    let format: ReaderFormat<Item>;
    try {
      format = await this.createFormat(textFileOf(input));
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      throw new FileError(error.code, `${file.path}: ${error.message}`);
    }
    return new LineParser(input, {
      first: placeAfterLines(file, format.skipLines ?? 0),
      framing: framingOf(format, input),
      toItem: (text, line) => (isBlank(text) ? undefined : itemOf(format, text, line, file.path)),
      state: () => null,
    });
  }
}

function textFileOf({ file, decoder, warn }: ParserInput<null>): TextFile {
  const { path } = file;
  const firstLines = (count: number): string[] => {
    const head = blockOf(file.head, 0, 0, file.headIsWhole);
    const cursor = new RecordCursor(head, 1);
    cursor.position = file.textStart;
    const lines: string[] = [];
    try {
      while (lines.length < count && cursor.next()) {
        lines.push(decoder.decode(head, cursor.start, cursor.end, cursor.line));
      }
    } catch (error) {
      throw error instanceof FormatError
        ? new FormatError(error.code, error.message, 'file').at(path, cursor.line, '')
        : error;
    }
    if (lines.length === count || file.headIsWhole) return lines;
    throw new FileError(
      'BAD_HEADER',
      `${path}: line ${lines.length + 1} does not end within the first ${file.head.length} bytes.`,
    );
  };
  const sample = (skipLines = 0): string =>
    decoder.decodeSample(file.head.subarray(placeAfterLines(file, skipLines).offset));
  return { path, firstLines, sample, warn };
}

function framingOf(format: ReaderFormat, { file, decoder }: ParserInput<null>): Framing {
  if (!format.startsRecord) return {};
  return {
    startsRecord: (block, start, end, line) => {
      try {
        // Bytes that are not text are the fault of the record that has them, and show when it is decoded.
        return format.startsRecord!(decoder.decodeLeniently(block, start, end));
      } catch (cause) {
        throw formatFailed(file.path, line, `startsRecord threw: ${messageOf(cause)}`, { cause });
      }
    },
  };
}

/** Only a FormatError makes a bad record: a mistake in a format must not set good records aside, or end the file. */
function itemOf(format: ReaderFormat, text: string, line: number, path: string): unknown {
  let item: unknown;
  try {
    item = format.parse(text, line);
  } catch (cause) {
    if (cause instanceof FormatError) throw cause;
    throw formatFailed(path, line, `parse threw: ${messageOf(cause)}. For a bad record, throw a FormatError.`, {
      cause,
    });
  }
  if (item === noItem) return undefined;
  if (item === null || item === undefined) {
    throw formatFailed(path, line, `parse gave ${item}. Give an item or noItem, or throw a FormatError.`);
  }
  if (item instanceof Promise) {
    // The error below is the report. Left alone, a rejection would end the process.
    item.catch(() => undefined);
    throw formatFailed(path, line, 'parse gave a promise. Do what takes time in a processor.');
  }
  return item;
}

function formatFailed(path: string, line: number, problem: string, options?: ErrorOptions): FileError {
  return new FileError('FORMAT_FAILED', `${path}:${line}: the format's ${problem}`, options);
}
