import { blankItem, indexOfName } from '../../column-names.js';
import { FormatError, quoted } from '../../file-errors.js';
import type { ColumnTypes } from '../../values/column-types.js';
import type { TypeName } from '../../values/value-properties.js';
import { columnLetters } from '../cell-reference.js';
import { exactNumbers, numberIn, type Cell } from './cell-values.js';
import type { ReaderSettings } from './reader-properties.js';
import type { SheetLayout } from './sheet-layout.js';
import { isFilled, type Row } from './sheet-source.js';

/** A function that makes the item of a row, or throws a FormatError. */
export function itemMaker(
  { columns: { fields: names, kept }, margin }: SheetLayout,
  types: ColumnTypes,
  { trim, errorCells }: ReaderSettings,
): (row: Row) => Record<string, unknown> {
  const ofText = types.convertersFor(names);
  // How people spell numbers has no bearing on a cell that is one.
  const ofValue = types.convertersFor(names, exactNumbers);
  const stated = types.typesOf(names);
  const numeric = new Set(types.numericNames.map((name) => indexOfName(names, name)));
  const blank = blankItem(kept.map((index) => names[index]!));

  const valueOf = (cell: Cell, index: number, row: number): unknown => {
    if (cell.kind === 'error' && (errorCells === 'null' || cell.text === types.nullValue)) return null;
    if (cell.kind === 'text' || (cell.kind === 'error' && errorCells === 'text')) {
      const text = trim ? cell.text.trim() : cell.text;
      return ofText[index] ? ofText[index](text) : text;
    }
    const fault = faultOf(cell, stated[index]);
    if (fault) {
      const place = `column ${quoted(names[index]!)}: the cell ${columnLetters(margin + index)}${row}`;
      throw new FormatError(fault.code, `${place} ${fault.problem}`);
    }
    if (cell.text === types.nullValue) return null;
    if (!stated[index]) return cell.value;
    return ofValue[index]!((numeric.has(index) ? numberIn(cell) : undefined) ?? cell.text);
  };

  return ({ cells, number }) => {
    if (margin > 0 || cells.length > names.length) refuseStrayCells(cells, number, margin, names.length);
    const item = { ...blank };
    for (const index of kept) {
      const cell = cells[margin + index];
      if (cell) item[names[index]!] = valueOf(cell, index, number);
    }
    return item;
  };
}

function faultOf({ kind, text }: Cell, type: TypeName | undefined): { code: string; problem: string } | undefined {
  if (kind === 'error') {
    const remedy = 'Correct it, or set the property "errorCells" to null or text.';
    return { code: 'ERROR_CELL', problem: `has the error ${quoted(text)}. ${remedy}` };
  }
  if (kind === 'uncalculated') {
    const remedy = 'Open the workbook in a spreadsheet and save it, so that it is calculated.';
    return { code: 'FORMULA_WITHOUT_VALUE', problem: `has a formula, but not its result. ${remedy}` };
  }
  if (kind === 'number' && (type === 'date' || type === 'timestamp') && /^\d{5}(?:\.|$)/.test(text)) {
    return {
      code: 'BAD_VALUE',
      problem: `is the number ${text}. If that is the serial of a date, format the cell as one.`,
    };
  }
  return kind === 'unreadable' ? { code: 'BAD_VALUE', problem: `${text}. Correct it.` } : undefined;
}

function refuseStrayCells(cells: Row['cells'], row: number, margin: number, width: number): void {
  const stray = cells.findIndex((cell, column) => (column < margin || column >= margin + width) && isFilled(cell));
  if (stray < 0) return;
  const table = `${columnLetters(margin)} to ${columnLetters(margin + width - 1)}`;
  const problem = `has a value in ${columnLetters(stray)}${row}, but the table is in the columns ${table}.`;
  const remedy = 'Remove it or give its column a name, or check the properties "columns" and "skipLines".';
  throw new FormatError('FIELD_COUNT', `${problem} ${remedy}`);
}
