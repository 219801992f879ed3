import { type Db, fatal, type TypedProperties } from '../../../artifacts/index.js';
import { splitNames } from '../names.js';
import { maxNameBytes } from './column-names.js';

const schemaSql = `
  select nspname as name from pg_namespace
  where case when $1::text is null then nspname = current_schema() else nspname::text in ($1, lower($1)) end
  order by nspname::text = $1 desc limit 1`;

/** Where the writer's `table` is to be. As in SQL, a plain name is made in small letters, unless it has quotes. */
export async function placeOfNewTable(db: Db, property: TypedProperties): Promise<{ schema: string; target: string }> {
  const written = property.string('table').trim();
  const invalid = (problem: string): Error => fatal(property.invalid('table', `is "${written}", ${problem}`));
  const parts = splitNames(written, '.');
  const name = parts.at(-1);
  if (name === undefined || parts.length > 2)
    throw invalid('but must be a name, or a schema and a name. Put quotes around one with a dot.');
  if (Buffer.byteLength(name) > maxNameBytes) throw invalid(`but a name may have at most ${maxNameBytes} bytes.`);
  const wanted = parts.length === 2 ? parts[0] : null;
  const [schema] = (await db.query<{ name: string }>(schemaSql, [wanted])).rows;
  if (!schema) {
    throw invalid(
      wanted === null
        ? 'but the search path has no schema to make it in. Name one.'
        : `but there is no schema "${wanted}". Create it first.`,
    );
  }
  const isPlain = /^\w+$/.test(name) && !written.endsWith('"');
  return { schema: schema.name, target: isPlain ? name.toLowerCase() : name };
}
