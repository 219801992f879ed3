import type { Db } from '../../artifacts/index.js';
import { qualifiedName, type TablePlace } from './leftover-table.js';

/** Whether a publication takes a table in with all those of its schema or database. */
const publishedUnaskedSql = `
  select from pg_publication_tables
  where schemaname = $1 and tablename = $2 and not exists (select from pg_publication_rel where prrelid = $3::regclass)`;

/**
 * For a staging table that has no rows yet. A subscriber stops at a table that it lacks, which is worse than a load
 * that cannot go on after a server's crash.
 */
export async function keepUnpublished(db: Db, place: TablePlace): Promise<void> {
  const name = qualifiedName(place);
  const { rows } = await db.query(publishedUnaskedSql, [place.schema, place.table, name]);
  if (rows.length > 0) await db.query(`alter table ${name} set unlogged`);
}
