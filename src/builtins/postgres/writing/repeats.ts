import type { Db } from '../../../artifacts/index.js';
import { findTable, type Table } from '../describe-table.js';
import type { PostgresWriterOptions } from './writer-properties.js';

/** Whether an item that comes a second time leaves one row. `table` is undefined if there is none yet. */
export function addsNothingTwice({ mode, onConflict }: PostgresWriterOptions, table: Table | undefined): boolean {
  return mode !== 'append' || (onConflict !== 'fail' && !table?.conflictsWithNothing);
}

/** Whether the items of an unfinished run may be written again. */
export async function acceptsRepeats(db: Db, options: PostgresWriterOptions): Promise<boolean> {
  const table = await findTable(db, options.table);
  return !table || options.allowRepeats || addsNothingTwice(options, table) || isSurelyEmpty(db, table);
}

/** False wherever the rows that were written could be out of sight. */
async function isSurelyEmpty(db: Db, table: Table): Promise<boolean> {
  if (table.isView || table.hasRowSecurity || table.interceptsRows) return false;
  const finds = async (sql: string, ...values: string[]): Promise<boolean> =>
    (await db.query(sql, values)).rows.length > 0;
  const mayRead = await finds(`select true where has_table_privilege($1::oid, 'select')`, table.oid);
  return mayRead && !(await finds(`select true from ${table.name} limit 1`));
}
