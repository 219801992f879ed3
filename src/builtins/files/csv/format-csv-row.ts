import { valueText } from '../values/value-text.js';

/** How `formatCsvRow` writes. */
export interface CsvRowOptions {
  /** A comma by default. */
  readonly delimiter?: string;
  /** Puts `'` before text that a spreadsheet would run as a formula. True by default. */
  readonly escapeFormulas?: boolean;
}

const formula = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const number = /^[+-](?:(?:\d+(?:[.,]\d+)*|[.,]\d+)(?:e[+-]?\d+)?|Infinity)$/i;
const needsQuotes = /["\r\n]/;
/** One test that most text passes, in place of the three above. */
const special = /^\W|["\r\n]/;

/** One row of CSV, without a line end. Text is quoted where it must be, and numbers are left as they are. */
export function formatCsvRow(values: readonly unknown[], options: CsvRowOptions = {}): string {
  const { delimiter = ',', escapeFormulas = true } = options;
  let row = '';
  let blank = true;
  for (let index = 0; index < values.length; index++) {
    const text = valueText(values[index]);
    blank &&= text.trim() === '';
    if (index > 0) row += delimiter;
    // Readers pass over a blank row, so one quoted field marks it as a record.
    const mustQuote = text.includes(delimiter) || (blank && index === values.length - 1);
    row += mustQuote || special.test(text) ? escapeField(text, mustQuote, escapeFormulas) : text;
  }
  return row;
}

function escapeField(text: string, mustQuote: boolean, escapeFormulas: boolean): string {
  const safe = escapeFormulas && formula.test(text) && !number.test(text) ? `'${text}` : text;
  return mustQuote || needsQuotes.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
