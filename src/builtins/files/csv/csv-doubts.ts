import { FormatError, quoted } from '../file-errors.js';
import type { LineFormat } from '../input/line-parser.js';
import type { InputFile } from '../input/input-file.js';
import type { Warn } from '../input/record-parser.js';
import type { CsvItemFormat } from './csv-items.js';
import type { CsvLayout } from './csv-layout.js';
import { cellsOf, isNameOverValues, readsLikeValue } from './find-title.js';
import { unguardFormula } from './formula-guard.js';

/** The part of a layout that a sheet has too. */
export type TableTop = Omit<CsvLayout, 'dialect'>;

/** Warns of what was decided about the lines at the top of a file, and refuses what cannot be decided. */
export function reportTitle(path: string, { title, top, firstLine }: TableTop, warn: Warn): void {
  const choice = (header: number): string => `Set the property "skipLines" to ${header - 1}`;
  if (title.verdict === 'likely') warnOfTitle(top.line, warn);
  if (title.verdict === 'unlikely') {
    const finding = 'This line is read as the header, though many of its names are blank.';
    warn('HEADER_IN_DOUBT', `${finding} ${choice(top.line)} if that is right, or higher if it is a title.`, top.line);
  }
  if (title.verdict === 'unclear') {
    const remedy = `${choice(firstLine)} if it is the header, or to ${top.line - 1} if line ${top.line} is.`;
    throw new FormatError('BAD_HEADER', `this may be a title or the header. ${remedy}`, 'file').at(path, firstLine, '');
  }
}

/** Says that the lines above a header were dropped. */
export function warnOfTitle(headerLine: number, warn: Warn): void {
  const finding = 'This line is read as the header, and the lines above it are passed over as a title.';
  warn('TITLE_SKIPPED', `${finding} Set the property "skipLines" to ${headerLine - 1} to confirm it.`, headerLine);
}

/** A file without a header would lose its first record to one. Years are common as names, and dates above figures. */
export function warnOfRecordAsHeader({ rows: [header, ...records], top }: TableTop, warn: Warn): void {
  const names = header?.fields ?? [];
  if (names.some((name, at) => isNameOverValues(name, cellsOf(records, at)))) return;
  const isDate = (text: string): boolean => /\d[-/:]\d|\.\d+\./.test(text);
  const value = names.find((name, at) => {
    const below = records[0]?.fields[at] ?? name;
    const isYear = /^\s*(?:19|20)\d\d\s*$/.test(name);
    return !isYear && readsLikeValue(name) && readsLikeValue(below) && isDate(name) === isDate(below);
  });
  if (value === undefined) return;
  const finding = `This line is read as the header, but ${quoted(value)} looks like a value.`;
  warn(
    'HEADER_IN_DOUBT',
    `${finding} Set the property "header" to false if it is a record, or else to true.`,
    top.line,
  );
}

/** The first rows show whether a file was written with the formula guard. */
export function warnOfGuards({ rows }: CsvLayout, warn: Warn): void {
  const row = rows.find(({ fields }) => fields.some((field) => unguardFormula(field) !== field));
  if (!row) return;
  const finding = "A value starts with a ' that may only guard it against being run as a formula.";
  const remedy = 'Set the property "escapeFormulas" to true to take such marks off, or to false to keep them.';
  warn('FORMULA_GUARD_KEPT', `${finding} ${remedy}`, row.start.line);
}

/** Two stray quotes make valid CSV of the records between them. The sign is that both are on lines that are whole rows. */
export function mergedRowsWatch({ dialect: { delimiter }, columns, trim, warn }: CsvItemFormat) {
  const width = columns.fields.length;
  // A comma before a space is that of prose, as in an address, unless the whole file is typed so.
  const separator = delimiter === ',' && !trim ? /,(?! )/ : delimiter;
  const isWholeRow = (line: string): boolean => line.split(separator).length === width;
  let hasWarned = width < 2;
  return (text: string, line: number): void => {
    if (hasWarned) return;
    const lines = text.split(/[\r\n]+/);
    if (lines.length < 2 || !isWholeRow(lines[0]!) || !isWholeRow(lines.at(-1)!)) return;
    hasWarned = true;
    const finding = `A quoted field joins ${lines.length} lines into one record, though they look like records of their own.`;
    const remedy = 'Set the property "quote" to none if quotes are plain text in this file, or else to the quote.';
    warn('ROWS_MERGED', `${finding} ${remedy}`, line);
  };
}

/** Files that were joined end to end have the header again among their records. */
export function warnOfRepeatedHeader(toItem: LineFormat<unknown>['toItem'], header: string, warn: Warn): typeof toItem {
  return (text, line) => {
    if (text === header) {
      warn(
        'HEADER_REPEATED',
        'This line repeats the header, and is read as a record. Remove it if files were joined.',
        line,
      );
    }
    return toItem(text, line);
  };
}

/** An error page that was saved in place of a download, or a file with unknown line ends, is one line and no table. */
export function warnOfLoneHeader(file: InputFile, { rows: [header, record] }: CsvLayout, warn: Warn): void {
  if (!header || record || !file.headIsWhole || !/^\s*(?:<|\[?\{)|[\x85\u2028]/.test(header.text)) return;
  const finding = `The file has no records, and its only line, ${quoted(header.text.trim())}, does not look like a header.`;
  warn('HEADER_IN_DOUBT', `${finding} Check that it is CSV, with line ends.`, header.start.line);
}
