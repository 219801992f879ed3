import { connectionNamePrefix } from '../../database/connections/application-names.js';
import type { Store } from '../../database/store.js';

/** What a server says of the things that the guarantees rest on. */
export interface DurabilityFacts {
  /** Those of `fsync` and `full_page_writes` that are off. */
  settingsOff: string[];
  readOnly: boolean;
}

export async function durabilityOf(store: Store): Promise<DurabilityFacts> {
  const [facts] = await store.query<DurabilityFacts>(
    `select array(select name from unnest(array['fsync', 'full_page_writes']) name where current_setting(name) = 'off')
       as "settingsOff", current_setting('transaction_read_only') = 'on' as "readOnly"`,
  );
  return facts!;
}

/** The runtime's own tables that someone has made UNLOGGED, of those named. */
export async function unloggedAmong(store: Store, tables: readonly string[]): Promise<string[]> {
  const rows = await store.query<{ name: string }>(
    `select relname::text as name from pg_class c join pg_namespace n on n.oid = relnamespace
     where nspname = $1 and relname = any ($2) and relpersistence = 'u' order by 1`,
    [store.schemaName, tables],
  );
  return rows.map(({ name }) => name);
}

/** The login roles of the connections that run steps for this schema's workers, of which some cannot end another's. */
export async function rolesOutOfReach(store: Store): Promise<string[]> {
  const rows = await store.query<{ role: string }>(
    `with roles as (
       select distinct usename from pg_stat_activity join ${store.schema}.worker w on application_name like '${connectionNamePrefix}' || w.id || '%'
       where datname = current_database())
     select distinct one.usename::text as role from roles one, roles other
     where not pg_has_role(one.usename, other.usename, 'usage') and not pg_has_role(one.usename, 'pg_signal_backend', 'usage')
     order by 1`,
  );
  return rows.map(({ role }) => role);
}
