import { literal } from '../sql-text.js';
import type { Store } from '../store.js';

/**
 * Ends the connections with these `application_name`s, or cancels their statements, and tells how many there were.
 * `state` limits it to those in a state of pg_stat_activity, as a LIKE pattern.
 */
export async function signalConnections(
  store: Store,
  signal: 'terminate' | 'cancel',
  names: readonly string[],
  state = '%',
): Promise<number> {
  // The right to signal belongs to the login role, which "alter role … set role" has exchanged for another.
  const [row] = await store.query<{ count: number }>(
    `select set_config('role', 'none', true);
     select count(*), count(case when state like ${literal(state)} then pg_${signal}_backend(pid) end) as signalled
     from pg_stat_activity
     where application_name in (${names.map(literal).join(', ')}) and usename = session_user and pid <> pg_backend_pid()`,
  );
  return row?.count ?? 0;
}
