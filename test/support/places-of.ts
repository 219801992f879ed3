import { query } from './database.js';

/** The places in a schema where a text is found, as `table.column`. */
export async function placesOf(schema: string, pattern: string): Promise<string[]> {
  const tables = await query<{ name: string }>('select tablename as name from pg_tables where schemaname = $1', [
    schema,
  ]);
  const each = tables.map(
    ({ name }) =>
      `select '${name}.' || c.key as place from ${schema}.${name} t, json_each(to_json(t)) c where c.value::text ~ $1`,
  );
  return (await query<{ place: string }>(`${each.join(' union ')} order by 1`, [pattern])).map(({ place }) => place);
}
