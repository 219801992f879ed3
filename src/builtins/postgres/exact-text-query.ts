import type { Db, QueryResult } from '../../artifacts/index.js';

/** A row as Postgres spells it. */
export type TextRow = Record<string, string | null>;

/** The settings that shape output: the values that are exact and unambiguous, and one of them. */
const settings: [name: string, exact: RegExp, replacement: string][] = [
  ['DateStyle', /^ISO/, 'ISO'],
  ['IntervalStyle', /^postgres$/, 'postgres'],
  ['extra_float_digits', /^[1-3]$/, '1'],
  ['bytea_output', /^hex$/, 'hex'],
];

const showSql = `select ${settings.map(([name]) => `current_setting('${name}') as "${name}"`).join()}`;
const setSql = 'select set_config(name, value, true) from unnest($1::text[], $2::text[]) as setting (name, value)';

const areExact = settings.map(([name, { source }]) => `current_setting('${name}') ~ '${source}'`).join(' and ');

/**
 * `exactTextQuery`, in one round trip for a query that gives rows. `sqlWhere` makes the query give none unless a
 * condition holds, so any row proves that the settings were exact.
 */
export async function exactTextRows(
  db: Db,
  sqlWhere: (condition: string) => string,
  values: readonly unknown[],
): Promise<TextRow[]> {
  const { rows } = await db.query<TextRow>(sqlWhere(areExact), values, { text: true });
  return rows.length > 0 ? rows : (await exactTextQuery(db, sqlWhere('true'), values)).rows;
}

/**
 * Runs a query, and gives text that any session reads back as the same values. Postgres's defaults are exact already.
 * Others are replaced for this one statement, so a shared session keeps its own. It asks each time, within the
 * caller's transaction, since a reconnection, a pooler or a job's own SET may have changed them.
 */
export async function exactTextQuery(db: Db, sql: string, values?: readonly unknown[]): Promise<QueryResult<TextRow>> {
  const current = (await db.query<TextRow>(showSql, undefined, { text: true })).rows[0]!;
  const inexact = settings.filter(([name, exact]) => !exact.test(current[name]!));
  if (inexact.length === 0) return db.query<TextRow>(sql, values, { text: true });
  const names = inexact.map(([name]) => name);
  return db.transaction(async () => {
    await db.query(setSql, [names, inexact.map(([, , replacement]) => replacement)]);
    const result = await db.query<TextRow>(sql, values, { text: true });
    await db.query(setSql, [names, names.map((name) => current[name])]);
    return result;
  });
}
