import { looseName } from '../column-names.js';
import { Fault, FileError, quoted } from '../file-errors.js';
import { blockOf, type Block } from '../input/block-stream.js';
import type { InputFile } from '../input/input-file.js';
import { isBlank, placeAfterLines } from '../input/line-parser.js';
import { RecordCursor } from '../input/record-cursor.js';
import { RecordDecoder } from '../input/record-decoder.js';
import type { Place } from '../input/record-parser.js';
import { splitFields } from './split-fields.js';

const delimiters = ['\t', ',', ';', '|'];
const sampleRows = 100;
const maxTitleRows = 20;

/** One of a file's first records that is not blank. */
export interface SampleRow {
  /** Empty when the record's quotes are wrong. */
  readonly fields: string[];
  readonly start: Place;
  readonly next: Place;
}

/** How a CSV file is laid out. */
export interface CsvLayout {
  readonly delimiter: string;
  /** The first rows of the table: the header, if it has one, and then records. */
  readonly rows: readonly SampleRow[];
  /** How many rows above the table were taken for a title. */
  readonly titleRows: number;
  /** Where the table starts. */
  readonly top: Place;
}

/** What the user has said about a layout. */
export interface LayoutHints {
  readonly delimiter: string | undefined;
  /** When it is set, no title is looked for. */
  readonly skipLines: number | undefined;
  /** Names that the header is expected to have. */
  readonly names: readonly string[];
}

/** Finds the delimiter and the top of the table from the first rows of a file. */
export function detectLayout(file: InputFile, hints: LayoutHints): CsvLayout {
  const head = blockOf(file.head, 0, 0, file.headIsWhole);
  const firstLine = new RecordDecoder(file).decodeLeniently(head, file.textStart, placeAfterLines(file, 1).offset);
  const declared = /^"?sep=([^"\r\n])"?[,;\t]*\s*$/i.exec(firstLine)?.[1];
  const from = placeAfterLines(file, Math.max(hints.skipLines ?? 0, declared === undefined ? 0 : 1));
  const layoutWith = (delimiter: string): CsvLayout => {
    const rows = sample(file, head, from, delimiter);
    const titleRows = hints.skipLines === undefined ? countTitleRows(rows, hints.names) : 0;
    return { delimiter, rows: rows.slice(titleRows), titleRows, top: rows[titleRows]?.start ?? from };
  };
  const known = hints.delimiter ?? declared;
  return known === undefined
    ? (bestLayout(file.path, delimiters.map(layoutWith)) ?? layoutWith(','))
    : layoutWith(known);
}

function sample(file: InputFile, head: Block, from: Place, delimiter: string): SampleRow[] {
  const decoder = new RecordDecoder(file);
  const cursor = new RecordCursor(head, from.line, delimiter);
  cursor.position = from.offset;
  const rows: SampleRow[] = [];
  while (rows.length < sampleRows && cursor.next()) {
    const text = decoder.decodeLeniently(head, cursor.start, cursor.end);
    if (isBlank(text.replaceAll(delimiter, ''))) continue;
    const start = { offset: cursor.start, line: cursor.line };
    rows.push({
      fields: fieldsOrNone(text, delimiter),
      start,
      next: { offset: cursor.position, line: cursor.nextLine },
    });
  }
  return rows;
}

function fieldsOrNone(text: string, delimiter: string): string[] {
  try {
    return splitFields(text, delimiter, false);
  } catch (error) {
    // A wrong delimiter is expected to misplace quotes. With the right one, the record fails when it is read.
    if (error instanceof Fault) return [];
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
    .sort((a, b) => b.fit - a.fit || a.layout.titleRows - b.layout.titleRows || b.width - a.width);
  if (!best || second?.fit !== best.fit || second.layout.titleRows !== best.layout.titleRows) return best?.layout;
  // Text seldom holds a tab, and seldom holds far more separators than the table does.
  const tabbed = [best, second].find(({ layout }) => layout.delimiter === '\t');
  if (tabbed || best.width - 1 > 2 * (second.width - 1)) return (tabbed ?? best).layout;
  const choices = `${quoted(best.layout.delimiter)} or by ${quoted(second.layout.delimiter)}`;
  const problem = `the fields may be separated by ${choices}. Set the property "delimiter".`;
  throw new FileError('AMBIGUOUS_DELIMITER', `${path}:${best.layout.top.line}: ${problem}`);
}

/** A title is some rows that are clearly narrower than the table, above a row that reads like a header. */
function countTitleRows(rows: SampleRow[], names: readonly string[]): number {
  const width = usualWidth(rows);
  const top = rows.slice(0, maxTitleRows + 1);
  const named = top.findIndex(({ fields }) => {
    const present = fields.map(looseName);
    return names.length > 0 && fields.length >= width && names.every((name) => present.includes(looseName(name)));
  });
  if (named >= 0) return named;
  const filled = (row: SampleRow): number => row.fields.filter((field) => field.trim() !== '').length;
  const wide = top.findIndex((row, index) => {
    const setApart = (rows[index + 1]?.start.line ?? 0) > row.next.line || row.fields[0]?.startsWith('#');
    return filled(row) >= width || (filled(row) > width / 2 && !(setApart && row.fields.length < width));
  });
  return wide > 0 && top[wide]!.fields.every(readsLikeName) ? wide : 0;
}

function usualWidth(rows: SampleRow[]): number {
  const counts = new Map<number, number>();
  for (const { fields } of rows) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  const ranked = [...counts].sort(([widthA, a], [widthB, b]) => b - a || (a > 1 ? widthB - widthA : 0));
  return ranked[0]?.[0] ?? 0;
}

function readsLikeName(field: string): boolean {
  return /^\s*(?:(?:19|20)\d\d\s*)?$/.test(field.slice(0, 100)) || !/^[\d\s.,:/+-]+$|\w@\w/.test(field);
}
