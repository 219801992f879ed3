import { blankItem } from '../column-names.js';
import { FormatError, quoted } from '../file-errors.js';
import type { Dialect } from '../input/framing.js';
import { isBlank } from '../input/line-parser.js';
import type { Warn } from '../input/record-parser.js';
import type { ColumnTypes } from '../values/column-types.js';
import type { CsvColumns } from './csv-columns.js';
import { unguardFormula } from './formula-guard.js';
import { splitFields } from './split-fields.js';

/** How the text of a record becomes an item. */
export interface CsvItemFormat {
  readonly dialect: Dialect;
  readonly columns: CsvColumns;
  readonly types: ColumnTypes;
  readonly trim: boolean;
  readonly padsShortLines: boolean;
  readonly unguards: boolean;
  readonly warnsOfGuards: boolean;
  readonly warn: Warn;
}

/** Whether a record holds nothing but delimiters and white space. */
export function isBlankRow(text: string, delimiter: string): boolean {
  const first = text.charCodeAt(0);
  const mayBeBlank = !(first > 32) || first === delimiter.charCodeAt(0);
  return mayBeBlank && isBlank(text.replaceAll(delimiter, ''));
}

/** A function that makes the item of a record, or undefined of a blank one. */
export function itemMaker(format: CsvItemFormat): (text: string, line: number) => unknown {
  const { dialect, trim, padsShortLines, unguards } = format;
  const { fields: names, kept } = format.columns;
  const converters = format.types.convertersFor(names);
  const blank = blankItem(kept.map((index) => names[index]!));
  const literals: number[] = [];
  // Where an empty cell is null, this is how Postgres writes a row of nulls, and also how a spreadsheet writes no row.
  let rowOfNulls = format.types.nullValue === '' ? dialect.delimiter.repeat(names.length - 1) : undefined;
  let mustWarn = format.warnsOfGuards;
  const unguarded = (fields: string[], line: number): string[] => {
    const plain = fields.map(unguardFormula);
    if (mustWarn && plain.some((field, index) => field !== fields[index])) {
      const finding = "A value here, and any like it, has lost the ' that guards it against being run as a formula.";
      format.warn(
        'FORMULA_GUARD_REMOVED',
        `${finding} To keep such marks, set the property "escapeFormulas" to false.`,
        line,
      );
      mustWarn = false;
    }
    return plain;
  };
  return (text, line) => {
    if (isBlankRow(text, dialect.delimiter)) {
      if (text !== rowOfNulls) return undefined;
      format.warn('EMPTY_ROW_SKIPPED', 'This line, and any like it, may be a row of nulls, but is passed over.', line);
      rowOfNulls = undefined;
      return undefined;
    }
    if (literals.length > 0) literals.length = 0;
    let fields = splitFields(text, dialect, trim, literals);
    while (padsShortLines && fields.length < names.length) fields.push('');
    if (fields.length !== names.length) checkPadding(fields, names.length, dialect.delimiter);
    if (unguards && text.includes("'")) fields = unguarded(fields, line);
    const item = { ...blank };
    for (const index of kept) {
      const convert = converters[index];
      const field = fields[index]!;
      item[names[index]!] = convert ? convert(field, literals.length > 0 && literals.includes(index)) : field;
    }
    return item;
  };
}

/** A record may be wider than the table only by empty cells. */
function checkPadding(fields: readonly string[], width: number, delimiter: string): void {
  if (fields.length > width && fields.slice(width).every(isBlank)) return;
  const remedy =
    fields.length > width
      ? `Put quotes around a value that holds ${quoted(delimiter)}, or check the properties "delimiter" and "skipLines".`
      : 'Complete it, or check the properties "shortLines", "trailerLines", "delimiter" and "skipLines".';
  const problem = `has ${fields.length} ${fields.length === 1 ? 'field' : 'fields'}, but should have ${width}.`;
  throw new FormatError('FIELD_COUNT', `${problem} ${remedy}`);
}
