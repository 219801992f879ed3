import { FileError } from '../../file-errors.js';

/** The error for a workbook that breaks the rules of its format. */
export function damagedWorkbook(path: string, problem: string, options?: ErrorOptions): FileError {
  const remedy = 'Fetch it again, or open it in a spreadsheet and save it anew.';
  return new FileError('BAD_WORKBOOK', `${path} is a damaged or incomplete workbook: ${problem}. ${remedy}`, options);
}

/** The error for a file of another format. `what` goes on from "is", and ends with the remedy. */
export function notAWorkbook(path: string, what: string): FileError {
  return new FileError('NOT_XLSX', `${path} is ${what}.`);
}

/** The error for a workbook that passes a limit, which `property` raises. */
export function workbookTooLarge(path: string, problem: string, property?: string): FileError {
  const remedy = property
    ? `If you trust it, raise the property "${property}".`
    : 'Save the one sheet in a new workbook.';
  return new FileError('WORKBOOK_TOO_LARGE', `${path} ${problem}. ${remedy}`);
}

/** The error for a row that passes `maxRecordBytes`. */
export function rowTooLarge(path: string, row: number, maxRecordBytes: number): FileError {
  const problem = `row ${row} has more than ${maxRecordBytes} characters. If that is right, raise the property "maxRecordBytes".`;
  return new FileError('RECORD_TOO_LARGE', `${path}:${row}: ${problem}`);
}
