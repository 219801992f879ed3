import { didYouMean } from '../../../../artifacts/index.js';
import { FileError, quoted } from '../../file-errors.js';
import type { Warn } from '../../input/record-parser.js';
import type { Archive } from './archive.js';
import { storedRows } from './stored-rows.js';
import { damagedWorkbook } from './workbook-errors.js';
import type { Sheet } from './workbook.js';

/** A sheet that has cells. */
export type Worksheet = Sheet & { readonly part: string };

/** The sheet that the property `sheet` names: by its name, or else by its number from 1. */
export function namedSheet(path: string, sheets: readonly Sheet[], wanted: string): Worksheet {
  const sheet = sheetCalled(sheets, wanted) ?? numberedSheet(path, sheets, wanted);
  if (sheet && isWorksheet(sheet)) return sheet;
  const names = sheets.map(({ name }) => name);
  const problem = sheet ? `${quoted(sheet.name)} is a chart, or has no cells.` : `there is no sheet ${quoted(wanted)}.`;
  const hint = sheet ? '' : didYouMean(wanted, names);
  throw new FileError('NO_SUCH_SHEET', `${path}: ${problem}${hint} The sheets are ${listOf(sheets)}.`);
}

/** The only sheet that could be meant. Empty ones could not, and hidden ones only if there is no other. */
export async function onlySheet(
  archive: Archive,
  sheets: readonly Sheet[],
  maxRecordBytes: number,
  warn: Warn,
): Promise<Worksheet> {
  const worksheets = sheets.filter(isWorksheet);
  const [first] = worksheets;
  if (!first) throw damagedWorkbook(archive.path, 'it has no sheet with cells');
  if (worksheets.length === 1) return first;
  const filled: Worksheet[] = [];
  for (const sheet of worksheets) {
    const rows = storedRows(archive, sheet.part, maxRecordBytes);
    if (!(await rows.next()).done) filled.push(sheet);
    await rows.return();
  }
  const visible = filled.filter(({ isHidden }) => !isHidden);
  if (filled.length <= 1 && visible.length === filled.length) return filled[0] ?? first;
  const remedy = 'Set the property "sheet" to the name of one.';
  if (visible.length !== 1) {
    throw new FileError('AMBIGUOUS_SHEET', `${archive.path} has data in ${listOf(filled)}. ${remedy}`);
  }
  const passedOver = listOf(filled.filter(({ isHidden }) => isHidden));
  warn('HIDDEN_SHEET_SKIPPED', `The sheet ${listOf(visible)} is read, and not ${passedOver}. ${remedy}`);
  return visible[0]!;
}

/** `xlsxWriter` makes further sheets only for rows that the first could not hold, which is easily overlooked. */
export function warnOfContinuation(sheets: readonly Sheet[], wanted: string, warn: Warn): void {
  if (sheets.length === 1 || sheetCalled(sheets, wanted) !== sheets[0]) return;
  const finding = `The rows of this sheet go on in ${listOf(sheets.slice(1))}, and those are not read.`;
  warn('SHEET_CONTINUED', `${finding} Read each sheet in turn, with its number in the property "sheet".`);
}

function sheetCalled(sheets: readonly Sheet[], wanted: string): Sheet | undefined {
  const loose = (name: string): string => name.normalize().trim().toLowerCase();
  return sheets.find(({ name }) => name === wanted) ?? sheets.find(({ name }) => loose(name) === loose(wanted));
}

/** People count the tabs that they see, and programs count all sheets. */
function numberedSheet(path: string, sheets: readonly Sheet[], wanted: string): Sheet | undefined {
  if (!/^\s*\d+\s*$/.test(wanted)) return undefined;
  const index = Number(wanted) - 1;
  const ofAll = sheets[index];
  const ofVisible = sheets.filter(({ isHidden }) => !isHidden)[index];
  if (!ofAll || !ofVisible || ofAll === ofVisible) return ofAll;
  const problem = `sheet ${index + 1} is ${listOf([ofAll])} if hidden sheets count, and otherwise ${listOf([ofVisible])}.`;
  throw new FileError('AMBIGUOUS_SHEET', `${path}: ${problem} Set the property "sheet" to its name.`);
}

function isWorksheet(sheet: Sheet): sheet is Worksheet {
  return sheet.part !== undefined;
}

function listOf(sheets: readonly Sheet[]): string {
  const names = sheets.slice(0, 30).map(({ name, isHidden }) => quoted(name) + (isHidden ? ' (hidden)' : ''));
  return names.join(', ') + (sheets.length > names.length ? ' and more' : '');
}
