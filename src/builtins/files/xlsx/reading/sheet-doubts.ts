import type { Warn } from '../../input/record-parser.js';
import { columnLetters } from '../cell-reference.js';
import type { ReaderSettings } from './reader-properties.js';
import type { SheetLayout } from './sheet-layout.js';
import type { Row, SheetSource } from './sheet-source.js';

/** A spreadsheet keeps 15 digits of what is typed, and makes zeros of the rest. */
const paddedWithZeros = /^-?\d{15,38}0$/;
const sum = /^\s*(?:SUM|SUBTOTAL)\(/i;

/** Warns of what is read as it stands, but may not be what the sender meant. Each doubt is told once. */
export class SheetDoubts {
  readonly #sheet: SheetSource;
  readonly #layout: SheetLayout;
  readonly #settings: ReaderSettings;
  readonly #warn: Warn;
  readonly #told = new Set<string>();
  #last: Row | undefined;
  #beforeLast: Row | undefined;

  constructor(sheet: SheetSource, layout: SheetLayout, settings: ReaderSettings, warn: Warn) {
    this.#sheet = sheet;
    this.#layout = layout;
    this.#settings = settings;
    this.#warn = warn;
  }

  /** Of the merges in the rows from the header up to `end`. */
  ofMerges(end: number): void {
    const { margin, columns, top: start } = this.#layout;
    if (this.#settings.mergedCells !== undefined) return;
    const merge = this.#sheet.merges.find(
      ({ top, bottom, left, right }) =>
        bottom > start.skipLines &&
        top < end &&
        columns.kept.some((index) => margin + index >= left + Number(top === bottom) && margin + index <= right),
    );
    if (!merge) return;
    const range = `${columnLetters(merge.left)}${merge.top}:${columnLetters(merge.right)}${merge.bottom}`;
    const finding = `The cells ${range} are merged. Here and in any other merge, only the first cell has the value.`;
    this.#warn('MERGED_CELLS', `${finding} Set the property "mergedCells" to repeat, or else to first.`, merge.top);
  }

  ofRecord(row: Row): void {
    const { margin, columns } = this.#layout;
    this.#beforeLast = this.#last;
    this.#last = row;
    if (row.isHidden && this.#settings.hiddenRows === undefined) {
      const finding = 'This row is hidden or filtered out. It is read, as are any others like it.';
      this.#once('HIDDEN_ROWS_READ', `${finding} Set the property "hiddenRows" to skip, or else to read.`, row);
    }
    if (this.#repeatsHeader(row)) {
      this.#once('HEADER_REPEATED', 'This row repeats the header, and is read as a record. Remove it.', row);
    }
    for (const index of columns.kept) {
      const cell = row.cells[margin + index];
      if (cell?.kind !== 'number') continue;
      if (cell.value === 0 && cell.formula !== undefined && this.#sheet.asksForCalculation) {
        const finding = `The formula in ${columnLetters(margin + index)}${row.number} is read as 0, which may only stand in for its result`;
        const remedy = 'Open the workbook in a spreadsheet, calculate it anew and save it.';
        this.#once('FORMULA_IN_DOUBT', `${finding}: the workbook asks to be calculated. ${remedy}`, row);
      } else if (cell.text.length > 15 && !this.#sheet.keepsAllDigits && paddedWithZeros.test(cell.text)) {
        const finding = `The number in ${columnLetters(margin + index)}${row.number} has more than the 15 digits that a spreadsheet keeps`;
        const remedy = 'Ask for long ids as text, or set the property "digits" to all if it is right.';
        this.#once('DIGITS_IN_DOUBT', `${finding}, so its last zeros may have replaced other digits. ${remedy}`, row);
      }
    }
  }

  /** A total below a table looks like a record, but for a sum where the record above has none. */
  ofLastRecord(): void {
    const above = this.#beforeLast;
    if (!above || this.#settings.trailerLines !== undefined) return;
    const isTotal = this.#last!.cells.some(
      (cell, column) => sum.test(cell?.formula ?? '') && above.cells[column]?.formula === undefined,
    );
    if (!isTotal) return;
    const finding = 'This row is read as a record, but looks like a total.';
    this.#once(
      'TOTAL_READ',
      `${finding} Set the property "trailerLines" to 1 if it is one, or else to 0.`,
      this.#last!,
    );
  }

  #repeatsHeader({ cells }: Row): boolean {
    const { margin, columns } = this.#layout;
    return columns.fields.length > 1 && columns.fields.every((name, index) => cells[margin + index]?.text === name);
  }

  #once(code: string, message: string, row: Row): void {
    if (!this.#told.has(code)) this.#warn(code, message, row.number);
    this.#told.add(code);
  }
}
