import { Fault } from '../file-errors.js';
import { closingQuote } from '../input/record-cursor.js';

/**
 * The fields of one CSV record. `trim` takes the white space off those that are not quoted.
 *
 * No library does this job: for a million rows of six columns, csv-parse took 4.6 s of CPU and Papa Parse 0.8 s,
 * and Papa Parse counts characters where a checkpoint needs bytes.
 */
export function splitFields(text: string, delimiter: string, trim: boolean): string[] {
  const fields: string[] = [];
  let quote = text.indexOf('"');
  for (let start = 0; ;) {
    let end = fieldEnd(text, delimiter, start);
    if (quote >= 0 && quote < start) quote = text.indexOf('"', start);
    if (quote >= 0 && quote < end && onlySpaces(text, start, quote)) {
      const closing = closingQuote(text, quote);
      end = fieldEnd(text, delimiter, closing + 1);
      if (closing < 0 || !onlySpaces(text, closing + 1, end)) throw quoteFault(text, fields.length + 1, closing >= 0);
      const value = text.slice(quote + 1, closing);
      fields.push(value.includes('"') ? value.replaceAll('""', '"') : value);
    } else {
      fields.push(trim ? text.slice(start, end).trim() : text.slice(start, end));
    }
    if (end === text.length) return fields;
    start = end + delimiter.length;
  }
}

function fieldEnd(text: string, delimiter: string, from: number): number {
  const index = text.indexOf(delimiter, from);
  return index < 0 ? text.length : index;
}

function onlySpaces(text: string, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (text.charCodeAt(at) !== 32) return false;
  return true;
}

/** A stray quote that runs over a line end may have swallowed good records, so skipping it would lose them. */
function quoteFault(text: string, field: number, closed: boolean): Fault {
  const remedy = 'Close the quote, and write a quote inside a quoted field as "".';
  if (closed && !/[\r\n]/.test(text)) {
    return new Fault('BAD_QUOTE', `field ${field} goes on after its closing quote. ${remedy}`);
  }
  return new Fault('UNCLOSED_QUOTE', `field ${field} has an unclosed quote. ${remedy}`, 'file');
}
