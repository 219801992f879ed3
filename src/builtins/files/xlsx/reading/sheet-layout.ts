import { columnsUnderHeader, columnsWithoutHeader, type CsvColumns } from '../../csv/csv-columns.js';
import { reportTitle, warnOfRecordAsHeader, warnOfTitle } from '../../csv/csv-doubts.js';
import type { SampleRow } from '../../csv/csv-layout.js';
import { findTitle, type TitleFinding } from '../../csv/find-title.js';
import { FormatError } from '../../file-errors.js';
import type { Warn } from '../../input/record-parser.js';
import type { Merge } from './merged-cells.js';
import type { ReaderSettings } from './reader-properties.js';
import { isFilled, textsOf, type Row } from './sheet-source.js';

/** Where a sheet's table is. */
export interface SheetLayout {
  readonly columns: CsvColumns;
  /** The empty columns to the left of the table. */
  readonly margin: number;
  /** The row of the header, or the last row that is passed over. Records are below it. */
  readonly above: number;
  readonly top: TableStart;
  /** The first records. */
  readonly records: readonly Row[];
}

/** What was detected at the start. A restart keeps to it, even if a corrected row would now suggest otherwise. */
export interface TableStart {
  readonly skipLines: number;
  /** Whether those rows were taken for a title, which the restart's execution must say too. */
  readonly titled: boolean;
}

/** What a layout is learned from. */
export interface LayoutInput {
  readonly path: string;
  /** The first rows below those that are known to be passed over. */
  readonly sample: readonly Row[];
  readonly merges: readonly Merge[];
  readonly settings: ReaderSettings;
  /** Names that the header is expected to have. */
  readonly names: readonly string[];
  readonly known: TableStart | undefined;
  readonly warn: Warn;
}

const noTitle: TitleFinding = { rows: 0, verdict: 'none' };

/** Finds the title and the header by the rules of CSV. */
export function layOutSheet(input: LayoutInput): SheetLayout {
  const { path, sample, settings, known, warn } = input;
  const hasHeader = settings.header ?? true;
  const skipLines = known?.skipLines ?? settings.skipLines;
  const mayHaveTitle = hasHeader && skipLines === undefined;
  const title = mayHaveTitle ? findTitle(rowsToJudge(sample, input.merges), input.names) : noTitle;
  const table = sample.slice(title.rows);
  const [first] = table;
  if (!first) {
    const top = { skipLines: skipLines ?? 0, titled: false };
    return { columns: { fields: [], kept: [] }, margin: 0, above: top.skipLines, top, records: [] };
  }
  // Without a header, an empty first column is as likely a column of nulls.
  const margin = hasHeader ? marginOf(table) : 0;
  const rows = sampleRows(table, margin);
  const found = { rows, title, firstLine: sample[0]!.number, top: rows[0]!.start };
  const titled = known?.titled ?? title.verdict === 'likely';
  reportTitle(path, found, warn);
  if (known?.titled && settings.skipLines === undefined) warnOfTitle(first.number, warn);
  if (settings.header === undefined && settings.columns === undefined) warnOfRecordAsHeader(found, warn);
  try {
    const hints = { wanted: settings.columns, mayRename: settings.header !== undefined, mayBeTitle: mayHaveTitle };
    return {
      columns: hasHeader ? columnsUnderHeader(rows, hints) : columnsWithoutHeader(rows[0]!, settings.columns),
      margin,
      above: hasHeader ? requireNames(first) : first.number - 1,
      top: { skipLines: first.number - 1, titled },
      records: table.slice(hasHeader ? 1 : 0),
    };
  } catch (fault) {
    throw fault instanceof FormatError ? fault.at(path, first.number, '') : fault;
  }
}

/** Gives the number of a header's row, all of whose cells can be read. */
function requireNames({ number, cells }: Row): number {
  if (!cells.some((cell) => cell?.kind === 'uncalculated' || cell?.kind === 'unreadable')) return number;
  const problem =
    'a name in the header is damaged, or is a formula without a result. Save the workbook in a spreadsheet.';
  throw new FormatError('BAD_HEADER', problem, 'file');
}

/** A row that is one merged cell is given unpadded, as a title that was typed into a CSV file is. */
function rowsToJudge(sample: readonly Row[], merges: readonly Merge[]): SampleRow[] {
  return sampleRows(sample, marginOf(sample)).map((row, index) => {
    const { number, cells } = sample[index]!;
    const filled = cells.filter(isFilled);
    const column = cells.findIndex(isFilled);
    const isBanner =
      filled.length === 1 && merges.some(({ top, left, right }) => top === number && left === column && right > left);
    return isBanner ? { ...row, fields: [filled[0]!.text] } : row;
  });
}

function marginOf(rows: readonly Row[]): number {
  return Math.min(...rows.map(({ cells }) => cells.findIndex(isFilled)));
}

/** The rows as a spreadsheet would save them as CSV, all equally wide. */
function sampleRows(rows: readonly Row[], margin: number): SampleRow[] {
  const width = Math.max(...rows.map(({ cells }) => cells.findLastIndex(isFilled) + 1));
  return rows.map((row) => ({
    text: '',
    fields: textsOf(row, margin, width),
    start: { offset: 0, line: row.number },
    next: { offset: 0, line: row.number + 1 },
  }));
}
