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

/** One row of CSV, without a line end. Text is quoted where it must be, and numbers are left as they are. */
export function formatCsvRow(values: readonly unknown[], options: CsvRowOptions = {}): string {
  const { delimiter = ',', escapeFormulas = true } = options;
  let row = '';
  let blank = true;
  for (let index = 0; index < values.length; index++) {
    let text = valueText(values[index]);
    if (escapeFormulas && formula.test(text) && !number.test(text)) text = `'${text}`;
    blank &&= text.trim() === '';
    // Readers pass over a blank row, so one quoted field marks it as a record.
    const quote = needsQuotes.test(text) || text.includes(delimiter) || (blank && index === values.length - 1);
    row += (index === 0 ? '' : delimiter) + (quote ? `"${text.replaceAll('"', '""')}"` : text);
  }
  return row;
}
