import { FormatError, FileError, quoted } from '../file-errors.js';
import { blockOf, type Block } from '../input/block-stream.js';
import type { Dialect } from '../input/framing.js';
import type { InputFile } from '../input/input-file.js';
import { isBlank, placeAfterLines } from '../input/line-parser.js';
import { RecordCursor } from '../input/record-cursor.js';
import { RecordDecoder } from '../input/record-decoder.js';
import type { Place } from '../input/record-parser.js';
import type { Quoting } from './dialect-properties.js';
import { findTitle, type TitleFinding } from './find-title.js';
import { splitFields } from './split-fields.js';

const delimiters = ['\t', ',', ';', '|'];
const sampleRows = 100;

/** One of a file's first records that is not blank. */
export interface SampleRow {
  readonly text: string;
  /** Empty when the record's quotes are wrong. */
  readonly fields: string[];
  readonly start: Place;
  readonly next: Place;
}

/** How a CSV file is laid out. */
export interface CsvLayout {
  readonly dialect: Dialect;
  /** The first rows of the table: the header, if it has one, and then records. */
  readonly rows: readonly SampleRow[];
  readonly title: TitleFinding;
  /** The line of the first row, be it the title's or the table's. */
  readonly firstLine: number;
  /** Where the table starts. */
  readonly top: Place;
}

/** What the user has said about a layout. */
export interface LayoutHints extends Quoting {
  readonly delimiter: string | undefined;
  /** When it is set, no title is looked for. */
  readonly skipLines: number | undefined;
  /** Names that the header is expected to have. */
  readonly names: readonly string[];
}

/** Finds the delimiter and the top of the table from the first rows of a file. */
export function detectLayout(file: InputFile, hints: LayoutHints): CsvLayout {
  const head = blockOf(file.head, 0, 0, file.headIsWhole);
  const opening = new RecordDecoder(file).decodeLeniently(head, file.textStart, placeAfterLines(file, 1).offset);
  const declared = /^"?sep=([^"\r\n])"?[,;\t]*\s*$/i.exec(opening)?.[1];
  const from = placeAfterLines(file, Math.max(hints.skipLines ?? 0, declared === undefined ? 0 : 1));
  const layoutWith = (delimiter: string): CsvLayout => {
    const dialect = { delimiter, quote: hints.quote, escape: hints.escape };
    const rows = sample(file, head, from, dialect);
    const title: TitleFinding =
      hints.skipLines === undefined ? findTitle(rows, hints.names) : { rows: 0, verdict: 'none' };
    const firstLine = (rows[0]?.start ?? from).line;
    return { dialect, rows: rows.slice(title.rows), title, firstLine, top: rows[title.rows]?.start ?? from };
  };
  const known = hints.delimiter ?? declared;
  const candidates = delimiters.filter((delimiter) => delimiter !== hints.quote && delimiter !== hints.escape);
  return known === undefined
    ? (bestLayout(file.path, candidates.map(layoutWith)) ?? layoutWith(','))
    : layoutWith(known);
}

function sample(file: InputFile, head: Block, from: Place, dialect: Dialect): SampleRow[] {
  const decoder = new RecordDecoder(file);
  const cursor = new RecordCursor(head, from.line, dialect);
  cursor.position = from.offset;
  const rows: SampleRow[] = [];
  while (rows.length < sampleRows && cursor.next()) {
    const text = decoder.decodeLeniently(head, cursor.start, cursor.end);
    if (isBlank(text.replaceAll(dialect.delimiter, ''))) continue;
    const start = { offset: cursor.start, line: cursor.line };
    rows.push({
      text,
      fields: fieldsOrNone(text, dialect),
      start,
      next: { offset: cursor.position, line: cursor.nextLine },
    });
  }
  return rows;
}

function fieldsOrNone(text: string, dialect: Dialect): string[] {
  try {
    return splitFields(text, dialect);
  } catch (error) {
    // A wrong delimiter is expected to misplace quotes. With the right one, the record fails when it is read.
    if (error instanceof FormatError) return [];
    throw error;
  }
}

/** The layout under which the most rows are as wide as the first. Undefined for a file of one column. */
function bestLayout(path: string, layouts: CsvLayout[]): CsvLayout | undefined {
  const [best, second] = layouts
    .map((layout) => {
      const width = layout.rows[0]?.fields.length ?? 0;
      return { layout, width, fit: layout.rows.filter((row) => row.fields.length === width).length };
    })
    .filter(({ width }) => width > 1)
    .sort((a, b) => b.fit - a.fit || a.layout.title.rows - b.layout.title.rows || b.width - a.width);
  if (!best || second?.fit !== best.fit || second.layout.title.rows !== best.layout.title.rows) return best?.layout;
  // Text seldom holds a tab, and seldom holds far more separators than the table does.
  const tabbed = [best, second].find(({ layout }) => layout.dialect.delimiter === '\t');
  if (tabbed || best.width - 1 > 2 * (second.width - 1)) return (tabbed ?? best).layout;
  const choices = `${quoted(best.layout.dialect.delimiter)} or by ${quoted(second.layout.dialect.delimiter)}`;
  const problem = `the fields may be separated by ${choices}. Set the property "delimiter".`;
  throw new FileError('AMBIGUOUS_DELIMITER', `${path}:${best.layout.top.line}: ${problem}`);
}
