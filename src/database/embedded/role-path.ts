import { inspect } from '../connections/connection-facts.js';
import { SearchPathGuard } from '../sessions/search-path.js';
import type { Store } from '../store.js';

/**
 * The embedded server's role has the name of the default schema, so `"$user"` finds the runtime's tables first. This
 * gives psql and every other client the search path that jobs get. Where users have tables in that schema it changes
 * nothing: with the schema last, a client's `create table if not exists` would hide one behind an empty namesake.
 */
export async function keepSchemaOffRolePath({ connections, schemaName }: Store): Promise<void> {
  const client = await connections.connect();
  try {
    await inspect(client, { afresh: true });
    const guard = await SearchPathGuard.of(client, schemaName);
    if (!guard?.path || guard.usersObjects.length > 0) return;
    await client.query(`alter role current_user in database postgres set search_path = ${guard.path}`);
  } finally {
    connections.release(client);
  }
}
