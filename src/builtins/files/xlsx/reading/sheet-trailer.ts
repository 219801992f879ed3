import type { TypedProperties } from '../../../../artifacts/index.js';
import { columnNamed } from '../../column-names.js';
import { FormatError } from '../../file-errors.js';
import type { Warn } from '../../input/record-parser.js';
import { compareWithTrailer, countIn, warnIfLikeRecord } from '../../trailer/compare-trailer.js';
import { DecimalSum } from '../../trailer/decimal-sum.js';
import { trailerMissing } from '../../trailer/find-trailer.js';
import type { ColumnTotal, Tally } from '../../trailer/tally-records.js';
import type { TrailerRules } from '../../trailer/trailer-properties.js';
import type { NumberText } from '../../values/number-text.js';
import { exactNumbers, numberIn, type Cell } from './cell-values.js';
import type { SheetLayout } from './sheet-layout.js';
import { isFilled, rowText, type Row, type RowCursor } from './sheet-source.js';

/** What the proof of a sheet needs. */
export interface TrailerInput {
  readonly path: string;
  readonly rules: TrailerRules;
  readonly property: TypedProperties;
  readonly layout: SheetLayout;
  readonly hasHeader: boolean;
  readonly nullValue: string | undefined;
  /** For the amounts that are text. */
  readonly numbers: NumberText;
  readonly warn: Warn;
}

/** Holds all the rows of a sheet against its last ones, and gives the number of the trailer's first row. */
export async function proveSheet(rows: RowCursor, input: TrailerInput): Promise<number> {
  const { path, rules, property, layout, numbers } = input;
  const { fields } = layout.columns;
  const totals = rules.sums.map(({ column }): ColumnTotal => {
    const index = fields.length === 0 ? -1 : columnNamed(property, 'trailerSum', column, fields);
    return { column: layout.margin + index, sum: new DecimalSum() };
  });
  const tally: Tally = { records: 0, byType: new Map(), totals };
  const last: Row[] = [];
  let above: Row | undefined;
  let filledLines = 0;
  for (let row; (row = rows.take() ?? (await rows.next()));) {
    filledLines++;
    if (row.number <= layout.above) continue;
    last.push(row);
    while (last[0]!.number <= row.number - rules.lines) {
      above = last.shift()!;
      tally.records++;
      for (const total of totals) addAmount(total, above, input);
    }
  }
  const start = (last.at(-1)?.number ?? 0) - rules.lines + 1;
  const lacksHeader = input.hasHeader && fields.length === 0;
  if (start <= layout.above || lacksHeader) throw trailerMissing(path, rules.lines);
  const lines = Array.from({ length: rules.lines }, (_, index) => {
    const row = last.find(({ number }) => number === start + index);
    return { line: start + index, text: row ? rowText(row) : '', cells: row?.cells ?? [] };
  });
  if (!rules.count && totals.length === 0) warnIfLikeRecord(lines[0]!, above && rowText(above), input.warn);
  compareWithTrailer(rules, property, {
    path,
    lines,
    above: above && { line: above.number, text: rowText(above), cells: above.cells },
    filledLines,
    tally,
    recordTypes: [],
    countAt: ({ cells }, { first }) => countIn(cells[first - 1]?.text.trim() ?? ''),
    amountAt: ({ cells }, { first }, total) => figureOf(cells[first - 1], total, numbers),
  });
  return start;
}

function addAmount(total: ColumnTotal, { cells, number }: Row, { path, nullValue, numbers }: TrailerInput): void {
  const cell = cells[total.column];
  if (!isFilled(cell) || cell.text.trim() === nullValue) return;
  try {
    const amount = amountOf(cell, numbers);
    if (amount === undefined) total.unreadableLine ??= number;
    else total.sum.add(amount);
  } catch (fault) {
    throw fault instanceof FormatError ? fault.at(path, number, '') : fault;
  }
}

function amountOf(cell: Cell, numbers: NumberText): string | undefined {
  if (cell.kind === 'text') return numbers.normalise(cell.text.trim());
  const number = numberIn(cell);
  return number && exactNumbers.normalise(number);
}

/** A spreadsheet adds in floating point, and over many rows the error of that reaches the digits that it shows. */
function figureOf(cell: Cell | undefined, { sum }: ColumnTotal, numbers: NumberText): string | undefined {
  const exact = sum.toString();
  const isCalculated = cell?.formula !== undefined;
  const tolerance = Math.min(Math.max(Math.abs(Number(exact)) * 1e-12, 1e-7), 0.004);
  if (isCalculated && Math.abs(Number(numberIn(cell)) - Number(exact)) < tolerance) return exact;
  return cell && amountOf(cell, numbers);
}
