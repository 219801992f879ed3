import { blankItem } from '../column-names.js';
import { FormatError, quoted } from '../file-errors.js';
import { isBlank } from '../input/line-parser.js';
import type { Warn } from '../input/record-parser.js';
import type { ColumnTypes } from '../values/column-types.js';
import { charactersOf, cut, type FieldLayout } from './fields-property.js';
import { typeOfLine, type RecordType } from './record-types.js';

/** How the text of a line becomes an item. */
export interface FixedWidthItemFormat {
  readonly recordTypes: readonly RecordType[];
  readonly types: ColumnTypes;
  readonly padsShortLines: boolean;
  /** Absent for an encoding in which each character is one byte. */
  readonly warnOfBytes: Warn | undefined;
}

/** The names of the fields of all record types. */
export function columnsOf(recordTypes: readonly RecordType[]): string[] {
  return [...new Set(recordTypes.flatMap(({ fields }) => fields.map(({ name }) => name)))];
}

/** A function that makes the item of a line, or undefined of a blank one. */
export function itemMaker(format: FixedWidthItemFormat): (text: string, lineNumber: number) => unknown {
  const { recordTypes, padsShortLines } = format;
  const columns = columnsOf(recordTypes);
  const converters = format.types.convertersFor(columns);
  const prefixes = recordTypes.flatMap(({ prefix }) => prefix ?? []);
  const layouts = recordTypes.map((type) => {
    const names = type.fields.map(({ name }) => name);
    return {
      ...type,
      blank: blankItem(prefixes.length > 0 ? ['recordType', ...names] : names),
      cells: type.fields.map((field) => ({ ...field, convert: converters[columns.indexOf(field.name)] })),
    };
  });
  let { warnOfBytes } = format;
  return (text, lineNumber) => {
    if (isBlank(text)) return undefined;
    const layout = typeOfLine(layouts, text);
    if (!layout) throw unknownType(prefixes);
    const line = charactersOf(text);
    checkLength(line, layout, padsShortLines);
    if (warnOfBytes && line.length < layout.width && isPaddedByBytes(text, layout)) {
      const finding =
        'This line has as many bytes as its fields take, but fewer characters, and widths count characters.';
      warnOfBytes(
        'WIDTHS_IN_BYTES',
        `${finding} If the sender counts bytes, its later fields are shifted.`,
        lineNumber,
      );
      warnOfBytes = undefined;
    }
    const item = { ...layout.blank };
    for (const { name, start, end, convert } of layout.cells) {
      const cell = cut(line, start, end);
      item[name] = convert ? convert(cell) : cell;
    }
    if (layout.prefix !== undefined) item.recordType = layout.prefix;
    return item;
  };
}

function unknownType(prefixes: readonly string[]): FormatError {
  const remedy = 'Correct it, or give its layout in a property "fields.PREFIX".';
  return new FormatError('UNKNOWN_RECORD_TYPE', `starts with none of ${prefixes.map(quoted).join(', ')}. ${remedy}`);
}

/** Editors trim the spaces at the end of a line, so it may stop anywhere in a last field that is padded with them. */
function checkLength(line: string | string[], { fields, width, partial }: FieldLayout, padsShortLines: boolean): void {
  const last = fields.at(-1);
  if (!last) return;
  if (line.length < (last.align === 'left' ? last.start : last.end) && !padsShortLines) {
    const remedy = 'Complete it, or set the property "shortLines" to pad.';
    throw new FormatError('LINE_LENGTH', `has ${line.length} characters, too few for ${quoted(last.name)}. ${remedy}`);
  }
  if (line.length > width && !partial && cut(line, width) !== '') {
    const remedy = 'Correct it, or end the property "fields" with filler, such as _:20.';
    throw new FormatError('LINE_LENGTH', `has ${line.length} characters, but the fields take ${width}. ${remedy}`);
  }
}

/** Only a character of several bytes before the last field can shift anything. */
function isPaddedByBytes(text: string, { fields, width }: FieldLayout): boolean {
  return Buffer.byteLength(text) === width && /[^\0-\x7f]/.test(text.slice(0, fields.at(-1)?.start));
}
