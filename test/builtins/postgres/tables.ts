import { databaseUrl, query, uniqueName } from '../../support/database.js';

/** Makes a table, and runs any further SQL with `$table` standing for its name. */
export async function createTable(columns: string, more = ''): Promise<string> {
  const table = uniqueName('t');
  await query(`create table ${table} (${columns}); ${more.replaceAll('$table', table)}`);
  return table;
}

/** Each row as Postgres spells it, such as `(1,a)`, sorted as text. */
export async function rowsOf(table: string): Promise<string[]> {
  return (await query(`select r::text from ${table} r`)).map((row) => row.r as string).sort();
}

/** The URL of the shared database, for sessions that have these settings. */
export function urlWithSettings(settings: Record<string, string>): string {
  const options = Object.entries(settings).map(([name, value]) => `-c ${name}=${value}`);
  return `${databaseUrl}${databaseUrl.includes('?') ? '&' : '?'}options=${encodeURIComponent(options.join(' '))}`;
}
