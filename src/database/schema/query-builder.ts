import type * as kysely from 'kysely';
import type pg from 'pg';
import type { Tables } from './tables.js';
import libraries from '../../process/libraries.cjs';

let loaded: typeof kysely | undefined;

/** kysely takes longer to load than a short job takes to run, so import only its types and reach the rest here. */
export function loadKysely(): typeof kysely {
  return (loaded ??= libraries.kysely());
}

/** A kysely for one schema that hands each statement to `execute`. Transactions are the Store's business. */
export function queryBuilder(
  schema: string,
  execute: (text: string, values: readonly unknown[]) => Promise<pg.QueryResult>,
): kysely.Kysely<Tables> {
  const { Kysely, PostgresDialect } = loadKysely();
  const client = { query: execute, release: (): void => {} };
  const pool = { connect: () => Promise.resolve(client), end: () => Promise.resolve() };
  const dialect = new PostgresDialect({ pool: pool as unknown as kysely.PostgresPool });
  return new Kysely<Tables>({ dialect }).withSchema(schema);
}
