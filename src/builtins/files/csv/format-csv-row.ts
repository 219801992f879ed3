import { valueText } from '../values/value-text.js';
import { guardFormula } from './formula-guard.js';

/** How `formatCsvRow` writes. */
export interface CsvRowOptions {
  /** A comma by default. */
  readonly delimiter?: string;
  /** Puts `'` before text that a spreadsheet would run as a formula. True by default. */
  readonly escapeFormulas?: boolean;
}

const needsQuotes = /["\r\n]/;
/** One test that most text passes, in place of those for quotes and formulas. */
const special = /^\W|["\r\n]/;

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
    blank &&= text.trim() === '';
    if (index > 0) row += delimiter;
    const passesForNull = text === nullValue && value !== null && value !== undefined;
    // Readers pass over a blank row, so one quoted field marks it as a record.
    const mustQuote = text.includes(delimiter) || passesForNull || (blank && index === values.length - 1);
    row += mustQuote || special.test(text) ? escapeField(text, mustQuote, escapeFormulas) : text;
  }
  return row;
}

function escapeField(text: string, mustQuote: boolean, escapeFormulas: boolean): string {
  const safe = escapeFormulas ? guardFormula(text) : text;
  return mustQuote || needsQuotes.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
