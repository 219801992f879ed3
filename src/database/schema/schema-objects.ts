import { BatchRuntimeError } from '../../model/errors/errors.js';
import { readPackageFile } from '../../process/package-files.js';
import type { Store } from '../store.js';

/** What is in a schema, by name. */
export interface SchemaObjects {
  /** Tables, views and free-standing sequences, with their columns. */
  relations: Record<string, string[]>;
  functions: string[];
  types: string[];
}

/** Gives one row, whose `objects` is the JSON of the `SchemaObjects` in the schema named `$1`. */
export const schemaObjectsQuery = `
  select json_build_object(
    'relations', coalesce((
      select json_object_agg(relname, array(
        select attname from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum
      ) order by relname)
      from pg_class c where relnamespace = n.oid and (relkind in ('r', 'p', 'v', 'm', 'f', 'c') or relkind = 'S' and not exists (
        select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype in ('a', 'i')))
    ), '{}'),
    'functions', array(select distinct proname from pg_proc where pronamespace = n.oid order by 1),
    'types', array(select typname from pg_type where typnamespace = n.oid and typtype in ('d', 'e', 'r') order by 1)
  ) as objects
  from pg_namespace n where nspname = $1`;

let own: SchemaObjects | undefined;

/** What the migrations make, the queue's included. `npm run guards:update` writes the list. */
export function ownObjects(): SchemaObjects {
  return (own ??= JSON.parse(readPackageFile('migrations/objects.json')) as SchemaObjects);
}

export function namesOf({ relations, functions, types }: SchemaObjects): string[] {
  return [...Object.keys(relations), ...functions, ...types];
}

/** Throws SCHEMA_DAMAGED when something that the migrations made is gone. */
export async function checkSchema(store: Store): Promise<void> {
  const [row] = await store.query<{ objects: SchemaObjects }>(schemaObjectsQuery, [store.schemaName]);
  const missing = missingFrom(row?.objects ?? { relations: {}, functions: [], types: [] });
  if (missing.length === 0) return;
  const more = missing.length > 3 ? `, and ${missing.length - 3} more` : '';
  throw new BatchRuntimeError(
    'SCHEMA_DAMAGED',
    `Schema "${store.schemaName}" is damaged: ${missing.slice(0, 3).join(', ')}${more}. Restore it from a backup. Or, to ` +
      'begin with no history and no timers, set BATCHWRIGHT_SCHEMA to a new name.',
  );
}

function missingFrom(found: SchemaObjects): string[] {
  const { relations, functions } = ownObjects();
  const faultyTables = Object.entries(relations).flatMap(([name, columns]) => {
    if (!Object.hasOwn(found.relations, name)) return [`table ${name} is missing`];
    const absent = columns.find((column) => !found.relations[name]!.includes(column));
    return absent === undefined ? [] : [`table ${name} has no column ${absent}`];
  });
  const absentFunctions = functions.filter((name) => !found.functions.includes(name));
  return [...faultyTables, ...absentFunctions.map((name) => `function ${name} is missing`)];
}
