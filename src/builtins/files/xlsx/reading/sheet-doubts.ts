import type { Warn } from '../../input/record-parser.js';
import { columnLetters } from '../cell-reference.js';
import { numberIn, type Cell } from './cell-values.js';
import type { Merge } from './merged-cells.js';
import type { ReaderSettings } from './reader-properties.js';
import type { SheetLayout } from './sheet-layout.js';
import { isFilled, type Row, type SheetSource } from './sheet-source.js';

/** A spreadsheet keeps 15 digits of what is typed, and makes zeros of the rest. */
const paddedWithZeros = /^-?\d{15,38}0$/;
const totalLabel = /^\s*(?:(?:grand |sub-?)?totals?|sum|(?:gesamt|zwischen)?summe|gesamt|totaal|totale)\s*:?\s*$/i;
/** The sum of a range within one column, or the total of a table. */
const columnSum = /^\s*(?:SUM\(\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)|SUBTOTAL\((?:10)?9,)/;

/** Warns of what is read as it stands, but may not be what the sender meant. Each doubt is told once. */
export class SheetDoubts {
  readonly #sheet: SheetSource;
  readonly #layout: SheetLayout;
  readonly #settings: ReaderSettings;
  readonly #warn: Warn;
  readonly #told = new Set<string>();
  #nextMerge = 0;

  constructor(sheet: SheetSource, layout: SheetLayout, settings: ReaderSettings, warn: Warn) {
    this.#sheet = sheet;
    this.#layout = layout;
    this.#settings = settings;
    this.#warn = warn;
  }

  /** It must see the records in order. A property that the user has set settles the doubt that it answers. */
  ofRecord(row: Row): void {
    const { margin, columns } = this.#layout;
    const { hiddenRows, mergedCells, trailerLines } = this.#settings;
    if (mergedCells === undefined) this.#ofMerges(row);
    if (row.isHidden && hiddenRows === undefined) {
      const finding = 'This row is hidden or filtered out. It is read, as are any others like it.';
      this.#once('HIDDEN_ROWS_READ', `${finding} Set the property "hiddenRows" to skip, or else to read.`, row.number);
    }
    if (columns.fields.length > 1 && columns.fields.every((name, index) => row.cells[margin + index]?.text === name)) {
      this.#once('HEADER_REPEATED', 'This row repeats the header, and is read as a record. Remove it.', row.number);
    }
    if (trailerLines === undefined && isTotal(row)) {
      const remedy =
        'Set the property "trailerLines" to the number of rows that end the table and are no records, or to 0.';
      this.#once('TOTAL_READ', `This row is read as a record, but looks like a total. ${remedy}`, row.number);
    }
    for (const index of columns.kept) {
      const cell = row.cells[margin + index];
      if (cell) this.#ofNumber(cell, margin + index, row.number);
    }
  }

  #ofNumber(cell: Cell, column: number, row: number): void {
    const text = numberIn(cell);
    if (text === undefined) return;
    const { asksForCalculation, keepsAllDigits } = this.#sheet;
    if (asksForCalculation && cell.formula !== undefined && text === '0') {
      const finding = `The formula in ${columnLetters(column)}${row} is read as 0, but the workbook asks to be calculated.`;
      this.#once('FORMULA_IN_DOUBT', `${finding} Open it in a spreadsheet, calculate it anew and save it.`, row);
    } else if (text.length > 15 && !keepsAllDigits && paddedWithZeros.test(text)) {
      const finding = `A spreadsheet keeps 15 digits, so the last zeros of ${text} in ${columnLetters(column)}${row} may be wrong.`;
      const remedy = 'Ask for long ids as text, or set the property "digits" to all if it is right.';
      this.#once('DIGITS_IN_DOUBT', `${finding} ${remedy}`, row);
    }
  }

  /** Of those in the header, and those with a value that start in this row. */
  #ofMerges({ number, cells }: Row): void {
    const { top: start, above } = this.#layout;
    for (let merge; (merge = this.#sheet.merges[this.#nextMerge]) && merge.top <= number; this.#nextMerge++) {
      const { top, bottom, left, right } = merge;
      const matters = top <= above ? bottom > start.skipLines : top === number && isFilled(cells[left]);
      if (!matters || !this.#emptiesCells(merge)) continue;
      const range = `${columnLetters(left)}${top}:${columnLetters(right)}${bottom}`;
      const finding = `The cells ${range} are merged. Here and in any other merge, only the first cell has the value.`;
      this.#once('MERGED_CELLS', `${finding} Set the property "mergedCells" to repeat, or else to first.`, top);
    }
  }

  /** Whether a merge has any cell but its first in the columns that are read. */
  #emptiesCells({ top, bottom, left, right }: Merge): boolean {
    const { margin, columns } = this.#layout;
    const first = top === bottom ? left + 1 : left;
    return columns.kept.some((index) => margin + index >= first && margin + index <= right);
  }

  #once(code: string, message: string, row: number): void {
    if (!this.#told.has(code)) this.#warn(code, message, row);
    this.#told.add(code);
  }
}

function isTotal({ cells }: Row): boolean {
  const first = cells.find(isFilled);
  if (first?.kind === 'text' && totalLabel.test(first.text)) return true;
  return cells.some((cell, column) => {
    const sum = cell?.formula ? columnSum.exec(cell.formula) : null;
    return sum !== null && (sum[1] === undefined || sum[1] === columnLetters(column));
  });
}
