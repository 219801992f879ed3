import type { Db } from '../../model/db.js';
import { codeOf } from '../../model/errors.js';
import type { Column, Table } from './describe-table.js';
import { assertWholeCharacters, encodeValue } from './encode-value.js';
import { quoteName } from './names.js';
import type { Batch } from './row-mapper.js';

/** What to do with a row whose key exists. With `ignore` and no key, every unique constraint counts. */
export interface Conflict {
  readonly action: 'fail' | 'ignore' | 'update';
  readonly key: readonly Column[];
}

type TextRow = (string | null)[];

const rowUpdatedTwice = '21000';

/**
 * Writes a batch with one INSERT, for what COPY cannot do. Each column travels as one array, which takes a single round
 * trip and, unlike a staging table, needs no privilege and leaves nothing in the session.
 */
export async function insertBatch(db: Db, table: Table, conflict: Conflict, { columns, rows }: Batch): Promise<void> {
  const sql = insertSql(table, conflict, columns);
  const textRows = rows.map((row) => columns.map((column, index) => encodeText(row[index], column)));
  const insert = (part: TextRow[]): Promise<unknown> =>
    db.query(
      sql,
      columns.map((_, index) => part.map((row) => row[index])),
    );
  if (conflict.action !== 'update') return void (await insert(textRows));

  // Keys that are equal but spelled differently, such as 7 and 007, are found only by Postgres.
  const upsert = async (part: TextRow[]): Promise<void> => {
    try {
      await db.transaction(() => insert(part));
    } catch (error) {
      if (codeOf(error) !== rowUpdatedTwice || part.length === 1) throw error;
      await upsert(part.slice(0, part.length >> 1));
      await upsert(part.slice(part.length >> 1));
    }
  };
  const keyPlaces = conflict.key.map((column) => columns.indexOf(column));
  await upsert(lastOfEachKey(textRows, keyPlaces));
}

function encodeText(value: unknown, column: Column): string | null {
  const text = encodeValue(value, column);
  if (text !== null) assertWholeCharacters(text, column);
  return text;
}

/** One statement may not update a row twice. A key that is absent or null equals no other. */
function lastOfEachKey(rows: TextRow[], keyPlaces: number[]): TextRow[] {
  const byKey = new Map<unknown, TextRow>();
  for (const row of rows) {
    const key = keyPlaces.map((place) => row[place] ?? null);
    byKey.set(key.includes(null) ? row : JSON.stringify(key), row);
  }
  return [...byKey.values()];
}

function insertSql(table: Table, conflict: Conflict, columns: readonly Column[]): string {
  const list = (item: (column: Column, number: number) => string): string =>
    columns.map((column, index) => item(column, index + 1)).join(', ');
  return `insert into ${table.name} (${list(({ name }) => quoteName(name))}) overriding system value
    select ${list(({ castType }, number) => `c${number}::${castType}`)}
    from unnest(${list((_, number) => `$${number}::text[]`)}) as item (${list((_, number) => `c${number}`)})
    ${conflictClause(conflict, columns)}`;
}

function conflictClause({ action, key }: Conflict, columns: readonly Column[]): string {
  if (action === 'fail') return '';
  const target = key.length > 0 ? `(${key.map(({ name }) => quoteName(name)).join(', ')})` : '';
  const assignments = columns
    .filter((column) => action === 'update' && !key.includes(column) && !column.alwaysIdentity)
    .map(({ name }) => `${quoteName(name)} = excluded.${quoteName(name)}`);
  return `on conflict ${target} do ${assignments.length > 0 ? `update set ${assignments.join(', ')}` : 'nothing'}`;
}
