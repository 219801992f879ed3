import type { TextKind } from '../../../text-kinds.js';
import { FormatError, quoted } from '../../file-errors.js';
import { ItemCells } from '../../output/item-cells.js';
import type { ColumnTypes } from '../../values/column-types.js';
import { valueText } from '../../values/value-text.js';
import { columnLetters, maxColumns } from '../cell-reference.js';
import { styles } from './styles.js';
import { cellXml, typedCell, type TypedCell } from './typed-cell.js';
import type { WriterSettings } from './writer-properties.js';

/** The cells of a row. A null has none. */
export type Cells = readonly (TypedCell | undefined)[];

/** The columns of a sheet, and what the reader has said of the text in each. */
export interface SheetColumns {
  readonly names: readonly string[];
  readonly kinds: readonly (TextKind | null)[];
}

const letters: string[] = [];

/** A function that makes the cells of an item, or throws a FormatError. */
export function cellMaker(
  { names, kinds }: SheetColumns,
  settings: WriterSettings,
  types: ColumnTypes,
): (item: unknown) => Cells {
  const itemCells = new ItemCells(names, settings.columns !== undefined);
  const converters = types.convertersFor(names);
  const stated = types.typesOf(names);
  const statedKinds = [...types.textKindsOf(names).values()];
  const cellOf = (given: unknown, index: number): TypedCell | undefined => {
    const type = stated[index];
    let value = given;
    if (type === 'text' || type === 'json') value = given === null || given === undefined ? null : valueText(given);
    else if (type !== undefined && typeof given === 'string') value = converters[index]!(given);
    try {
      if (value === null || value === undefined) return typedCell(settings.nullValue, undefined);
      return typedCell(value, type === undefined ? (kinds[index] ?? undefined) : statedKinds[index]);
    } catch (fault) {
      if (!(fault instanceof FormatError)) throw fault;
      throw new FormatError(fault.code, `column ${quoted(names[index] ?? columnLetters(index))}: ${fault.message}`);
    }
  };
  return (item) => withinSheet(itemCells.of(item)).map(cellOf);
}

/** The cells that name the columns. */
export function headerCells(names: readonly string[]): Cells {
  return withinSheet(names).map((name) => ({ ...typedCell(name, undefined)!, style: styles.header }));
}

/** The XML of the row with this number. */
export function rowXml(cells: Cells, number: number): string {
  let xml = `<row r="${number}">`;
  for (let index = 0; index < cells.length; index++) {
    const cell = cells[index];
    if (cell) xml += cellXml(cell, (letters[index] ??= columnLetters(index)) + number);
  }
  return `${xml}</row>`;
}

function withinSheet<Values extends readonly unknown[]>(values: Values): Values {
  if (values.length <= maxColumns) return values;
  throw new FormatError('FIELD_OVERFLOW', `it has ${values.length} values, and a sheet has ${maxColumns} columns.`);
}
