import type { Db } from '../../../artifacts/index.js';
import { qualifiedName } from '../leftover-table.js';
import { quoteName } from '../names.js';
import { cellsColumn, type StagedTable } from './staged-table.js';

/*
 * A staging table begins with a row that has no cells, and an empty key, which no item may have. A crash that empties
 * an UNLOGGED table takes that row with the others, and so does a TRUNCATE.
 */

export async function addFirstRow(db: Db, staged: StagedTable): Promise<void> {
  await db.query(`insert into ${qualifiedName(staged)} values (${[...staged.key.map(() => "''"), 'null'].join(', ')})`);
}

export async function hasFirstRow(db: Db, staged: StagedTable): Promise<boolean> {
  const sql = `select from ${qualifiedName(staged)} where ${quoteName(cellsColumn)} is null limit 1`;
  return (await db.query(sql)).rows.length > 0;
}
