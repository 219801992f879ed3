import { didYouMean } from '../../../artifacts/index.js';
import { indexOfName, repeatedName } from '../column-names.js';
import { FormatError, quoted } from '../file-errors.js';
import type { SampleRow } from './csv-layout.js';

/** Which fields of a record go into an item, and under which keys. */
export interface CsvColumns {
  /** The name of each field of a record. */
  readonly fields: readonly string[];
  /** The indexes of the fields that an item has. */
  readonly kept: readonly number[];
}

/** The columns of a file without a header. */
export function columnsWithoutHeader(first: SampleRow, wanted: string[] | undefined): CsvColumns {
  return keepAll(wanted ?? first.fields.map((_, index) => `column${index + 1}`));
}

/** What the user has said about a header. */
export interface HeaderHints {
  /** Picks some columns by name, or, if `mayRename`, names them all by position. */
  readonly wanted: string[] | undefined;
  readonly mayRename: boolean;
  /** False once it is settled which line the header is. */
  readonly mayBeTitle: boolean;
}

/** The columns under a header. */
export function columnsUnderHeader(
  rows: readonly SampleRow[],
  { wanted, mayRename, mayBeTitle }: HeaderHints,
): CsvColumns {
  const names = headerNames(rows, mayBeTitle);
  if (wanted === undefined) return keepAll(refuseRepeats(names));
  const kept = wanted.map((name) => indexOfName(names, name));
  const inPlace = wanted.length === names.length && kept.every((found, index) => found < 0 || found === index);
  if (inPlace && mayRename) return keepAll(wanted);
  const missing = wanted[kept.indexOf(-1)];
  if (missing === undefined) {
    const keptNames = kept.map((index) => names[index]!);
    refuseRepeats(names.filter((name) => keptNames.includes(name)));
    refuseRepeats(keptNames);
    return { fields: names.map((name, index) => wanted[kept.indexOf(index)] ?? name), kept };
  }
  const remedy = inPlace
    ? ' Set the property "header" to true to rename the columns, or to false if this line is a record.'
    : didYouMean(missing, names) || ' Correct the property "columns", or set "header" to false if there is none.';
  throw new FormatError('BAD_HEADER', `the header has no column ${quoted(missing)}.${remedy}`, 'file');
}

/** Spreadsheets pad rows with empty cells, so a last column with neither a name nor values is dropped. */
function headerNames([header, ...records]: readonly SampleRow[], mayBeTitle: boolean): string[] {
  const names = header!.fields.map((field) => field.trim());
  const hasOneName = names.length > 2 && names.filter(Boolean).length === 1;
  if (mayBeTitle && hasOneName && records.some(({ fields }) => fields.at(-1))) {
    throw new FormatError(
      'BAD_HEADER',
      'this looks more like a title than a header. Set the property "skipLines".',
      'file',
    );
  }
  while (names.at(-1) === '' && records.every(({ fields }) => !fields[names.length - 1]?.trim())) names.pop();
  return names.map((name, index) => name || `column${index + 1}`);
}

function refuseRepeats(names: string[]): string[] {
  const repeated = repeatedName(names);
  if (repeated === undefined) return names;
  const remedy = 'Rename one, or set the property "header" to true and name every column in "columns".';
  throw new FormatError('BAD_HEADER', `the header has the column ${quoted(repeated)} twice. ${remedy}`, 'file');
}

function keepAll(fields: readonly string[]): CsvColumns {
  return { fields, kept: fields.map((_, index) => index) };
}
