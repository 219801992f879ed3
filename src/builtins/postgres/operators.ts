/*
 * The operators of an extension's type, such as citext, are found by the search path. Off it, Postgres casts to text in
 * silence and compares by other rules than the type's index and ORDER BY do. So they are always named with their schema.
 */

/** SQL for the quoted schema of the operators of a type that is not built in. `typeId` is SQL for its oid. */
export function operatorSchemaSql(typeId: string): string {
  return `select oprnamespace::regnamespace::text from pg_operator
    where oprname = '=' and oprleft = ${typeId} and oprright = ${typeId} and oprnamespace <> 'pg_catalog'::regnamespace
      and oid in (select amopopr from pg_amop) limit 1`;
}

/** An operator in SQL, given what `operatorSchemaSql` found. */
export function operatorIn(schema: string | null, operator: string): string {
  return schema === null ? operator : `operator(${schema}.${operator})`;
}
