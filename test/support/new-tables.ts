import { query, uniqueName } from './database.js';

/** An empty schema in the shared database. */
export async function newSchema(): Promise<string> {
  const schema = uniqueName('tables');
  await query(`create schema ${schema}`);
  return schema;
}

export async function tablesIn(schema: string): Promise<string[]> {
  const rows = await query('select tablename from pg_tables where schemaname = $1 order by 1', [schema]);
  return rows.map(({ tablename }) => tablename);
}

/** The type of each column, by its name. */
export async function columnsOf(table: string): Promise<Record<string, string>> {
  const sql = `select attname, format_type(atttypid, atttypmod) as type from pg_attribute
    where attrelid = $1::regclass and attnum > 0 order by attnum`;
  return Object.fromEntries((await query(sql, [table])).map(({ attname, type }) => [attname, type]));
}

/** Each value as Postgres's own text, in the order in which the rows were written. */
export async function textRowsOf(table: string): Promise<(string | null)[][]> {
  const cells = Object.keys(await columnsOf(table)).map((name) => `"${name.replaceAll('"', '""')}"::text`);
  return (await query(`select array[${cells.join()}] as cells from ${table} order by ctid`)).map((row) => row.cells);
}
