import { declareProperties, isExactNumber, type StepContext } from '../../../artifacts/index.js';
import { readsJson } from '../../json-columns.js';
import type { Column } from '../describe-table.js';
import { columnsNamed } from '../names.js';
import type { Findings } from '../writing/findings.js';
import type { Batch } from '../writing/row-mapper.js';

const numberText = /^\s*-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?\s*$/;

/** What a string means for a JSON column. */
export const jsonStringProperties = declareProperties({
  jsonStrings: {
    type: ['text', 'value'],
    whenAbsent: '`text`',
    meaning: 'A string for a JSON column is JSON `text`, or a `value`, so that `"123"` stays a string',
  },
});

/**
 * A string for a JSON column is JSON text, which makes a number of `"123"`. That is right for a cell of CSV. From a
 * source that is JSON itself it may not be, and only the user knows.
 */
export class JsonStrings {
  constructor(
    private readonly meaning: 'text' | 'value' | undefined,
    private readonly step: StepContext,
    private readonly findings: Findings,
  ) {}

  /** Quotes the strings in the rows that were made of these items, or warns of those that change their type. */
  read(batches: readonly Batch[], items: readonly unknown[]): void {
    if (this.meaning === 'text' || (this.meaning === undefined && !readsJson(this.step))) return;
    let first = 0;
    for (const { columns, rows } of batches) {
      for (const [place, column] of columns.entries()) {
        if (column.isArray || (column.type !== 'json' && column.type !== 'jsonb')) continue;
        for (const [index, row] of rows.entries()) row[place] = this.#value(row[place], column, items[first + index]);
      }
      first += rows.length;
    }
  }

  #value(value: unknown, column: Column, item: unknown): unknown {
    if (typeof value !== 'string') return value;
    const isNumber = numberText.test(value);
    if (isNumber && wasNumber(item, value, column)) return value;
    if (this.meaning === 'value') return JSON.stringify(value);
    if (isNumber || /^\s*(?:true|false)\s*$/.test(value)) {
      const problem =
        'was given strings that it holds as numbers or booleans, since a string is taken for JSON text. ' +
        `Set postgresWriter's "jsonStrings" to value to keep them strings, or to text to confirm this.`;
      this.findings.warn('JSON_STRING_PARSED', column, problem, value);
    }
    return value;
  }
}

/** A long number is held as its text. */
function wasNumber(item: unknown, text: string, column: Column): boolean {
  if (typeof item !== 'object' || item === null) return false;
  const isOfColumn = (key: string): boolean => Array.isArray(item) || columnsNamed(key, [column]).length > 0;
  return Object.entries(item).some(([key, value]) => value === text && isExactNumber(item, key) && isOfColumn(key));
}
