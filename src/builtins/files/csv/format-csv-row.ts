import { valueText } from '../values/value-text.js';
import { guardFormula } from './formula-guard.js';

/** How `formatCsvRow` writes. */
export interface CsvRowOptions {
  /** A comma by default. */
  readonly delimiter?: string;
  /** Puts `'` before text that a spreadsheet would run as a formula. True by default. */
  readonly escapeFormulas?: boolean;
}

/** A reader takes U+FEFF at the start of a line for a byte-order mark. */
const needsQuotes = /["\r\n\ufeff]/;
const quote = 34;
const lowestDigit = 48;
const equalsSign = 61;
const atSign = 64;
const tilde = 126;
/** Above this length, native code searches a string faster than a loop does. */
const longText = 64;

/** One row of CSV, without a line end. Text is quoted where it must be, and numbers are left as they are. */
export function formatCsvRow(values: readonly unknown[], options: CsvRowOptions = {}): string {
  return formatRowWithNulls(values, options, undefined);
}

/** The same, with a text for null. A value that has the same text is quoted, as Postgres's COPY does it. */
export function formatRowWithNulls(
  values: readonly unknown[],
  { delimiter = ',', escapeFormulas = true }: CsvRowOptions,
  nullValue: string | undefined,
): string {
  let row = '';
  let blank = true;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    const text = valueText(value ?? nullValue);
    if (index > 0) row += delimiter;
    if (text !== nullValue && isPlain(text, delimiter)) {
      blank = false;
      row += text;
      continue;
    }
    blank &&= text.trim() === '';
    const passesForNull = text === nullValue && value !== null && value !== undefined;
    // Readers pass over a blank row, so one quoted field marks it as a record.
    const mustQuote = text.includes(delimiter) || passesForNull || (blank && index === values.length - 1);
    row += escapeField(text, mustQuote, escapeFormulas);
  }
  return row;
}

/** One test that most text passes, in place of those for blanks, quotes and formulas. */
function isPlain(text: string, delimiter: string): boolean {
  const first = text.charCodeAt(0);
  const startsPlainly = first >= lowestDigit && first <= tilde && first !== equalsSign && first !== atSign;
  if (!startsPlainly || text.length > longText || delimiter === '') return false;
  const separator = delimiter.charCodeAt(0);
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < 32 || code === quote || code === separator) return false;
  }
  return true;
}

function escapeField(text: string, mustQuote: boolean, escapeFormulas: boolean): string {
  const safe = escapeFormulas ? guardFormula(text) : text;
  return mustQuote || needsQuotes.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
