import type { Column } from '../describe-table.js';
import { assertWholeCharacters, encodeValue } from '../values/encode-value.js';
import type { EncodedRow } from './text-arrays.js';

/** Far below the longest string of JavaScript and the longest message of Postgres, even when all of it is escaped. */
const maxStatementCharacters = 16_000_000;

export function encodeRow(row: readonly unknown[], columns: readonly Column[]): EncodedRow {
  const texts: EncodedRow = new Array<null>(columns.length);
  for (let index = 0; index < columns.length; index++) {
    const text = encodeValue(row[index], columns[index]!);
    if (text !== null) assertWholeCharacters(text, columns[index]!);
    texts[index] = text;
  }
  return texts;
}

export function* statementSizedParts(rows: EncodedRow[]): Iterable<EncodedRow[]> {
  let start = 0;
  let characters = 0;
  for (let index = 0; index < rows.length; index++) {
    for (const text of rows[index]!) characters += text?.length ?? 0;
    if (characters < maxStatementCharacters && index < rows.length - 1) continue;
    yield rows.slice(start, index + 1);
    start = index + 1;
    characters = 0;
  }
}
