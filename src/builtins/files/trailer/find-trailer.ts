import { FileError } from '../file-errors.js';
import type { Block } from '../input/block-stream.js';
import type { Framing } from '../input/framing.js';
import type { ParserInput, Place } from '../input/record-parser.js';
import { measureFile, walkRecords, type Fingerprint } from '../input/walk-records.js';
import type { TrailerLine } from './compare-trailer.js';

/** The last lines of a file. */
export interface FoundTrailer {
  readonly start: Place;
  readonly lines: readonly TrailerLine[];
  /** The line above them, if there is one. */
  readonly above: TrailerLine | undefined;
  /** The lines of the whole file that are not blank. */
  readonly filledLines: number;
  /** Only a local file can change while it is open, and so needs this to be held to. */
  readonly whole: Fingerprint | undefined;
}

interface Line {
  readonly block: Block;
  readonly start: number;
  readonly end: number;
  readonly line: number;
}

/** Spreadsheets end a file with rows of delimiters, and DOS with a Ctrl-Z. */
// eslint-disable-next-line no-control-regex
const blank = /^[\s,;|\x1a]*$/;

/** Finds the `count` lines that end with the last one that is not blank. */
export async function findTrailer(input: ParserInput<unknown>, count: number, framing: Framing): Promise<FoundTrailer> {
  const { file, decoder, maxRecordBytes } = input;
  const kept: Line[] = [];
  let blanks: Line[] = [];
  let above: Line | undefined;
  let filledLines = 0;
  const walk = { from: { offset: file.textStart, line: 1 }, framing, maxRecordBytes };
  await walkRecords(file, walk, ({ start, end, line }, block) => {
    if (blank.test(block.text.slice(start, end))) {
      if (blanks.push({ block, start, end, line }) > count) blanks.shift();
      return;
    }
    filledLines++;
    kept.push(...blanks, { block, start, end, line });
    blanks = [];
    while (kept.length > count) above = kept.shift();
  });
  if (kept.length < count) throw trailerMissing(file.path, count);
  const first = kept[0]!;
  const decoded = ({ block, start, end, line }: Line): TrailerLine => ({
    text: decoder.decodeLeniently(block, start, end),
    line,
  });
  return {
    start: { offset: first.block.offset + first.start, line: first.line },
    lines: kept.map(decoded),
    above: above && decoded(above),
    filledLines,
    whole: file.source.held ? undefined : await measureFile(file),
  };
}

/** The error for a file that ends before its trailer. */
export function trailerMissing(path: string, count: number): FileError {
  const problem = `${path} is too short to have a trailer of ${count} ${count === 1 ? 'line' : 'lines'}.`;
  return new FileError('TRAILER_MISSING', `${problem} Fetch it again, or correct the property "trailerLines".`);
}
