import type { Db, QueryResult } from '../../model/db.js';

/** A row as Postgres spells it. */
export type TextRow = Record<string, string | null>;

/** Runs a query, and gives text that any session reads back as the same values. */
export type ExactTextQuery = (sql: string, values?: readonly unknown[]) => Promise<QueryResult<TextRow>>;

/** The settings that shape output: the values that are exact and unambiguous, and one of them. */
const settings: [name: string, exact: RegExp, replacement: string][] = [
  ['DateStyle', /^ISO/, 'ISO'],
  ['IntervalStyle', /^postgres$/, 'postgres'],
  ['extra_float_digits', /^[1-3]$/, '1'],
  ['bytea_output', /^hex$/, 'hex'],
];

const setSql = 'select set_config(name, value, true) from unnest($1::text[], $2::text[]) as setting (name, value)';

/** Postgres's defaults are exact already. Others are replaced for one statement, so a shared session keeps its own. */
export async function exactTextQuery(db: Db): Promise<ExactTextQuery> {
  const query: ExactTextQuery = (sql, values) => db.query<TextRow>(sql, values, { text: true });
  const { rows } = await query(`select ${settings.map(([name]) => `current_setting('${name}') as "${name}"`).join()}`);
  const current = rows[0]!;
  const inexact = settings.filter(([name, exact]) => !exact.test(current[name]!));
  if (inexact.length === 0) return query;
  const names = inexact.map(([name]) => name);
  return (sql, values) =>
    db.transaction(async () => {
      await db.query(setSql, [names, inexact.map(([, , replacement]) => replacement)]);
      const result = await query(sql, values);
      await db.query(setSql, [names, names.map((name) => current[name])]);
      return result;
    });
}
