import type { Store } from '../../database/store.js';
import type { Participant } from './run-database.js';

/** For each UNLOGGED table, quoted and qualified, how many rows the statistics have seen inserted or updated. */
export type WriteCounts = ReadonlyMap<string, string | null>;

interface Row {
  name: string;
  writes: string | null;
}

/** A connection adds the counts that it has not yet published. Before Postgres 15, some are on their way to a collector. */
const countsQuery = `
  select format('%s.%I', relnamespace::regnamespace, relname) as name,
    case when current_setting('track_counts') = 'on' and current_setting('server_version_num')::integer >= 150000 then
      pg_stat_get_tuples_inserted(oid) + pg_stat_get_xact_tuples_inserted(oid)
        + pg_stat_get_tuples_updated(oid) + pg_stat_get_xact_tuples_updated(oid)
    end::text as writes
  from pg_catalog.pg_class where relpersistence = 'u' and relkind = 'r'`;

export async function countUnloggedWrites(store: Store): Promise<WriteCounts> {
  return new Map((await store.query<Row>(countsQuery)).map(({ name, writes }) => [name, writes]));
}

/** The UNLOGGED tables that a connection may have written since `before`. Where counts cannot tell, that is all of them. */
export async function unloggedWrittenSince(before: WriteCounts, store: Store, writer: Participant): Promise<string[]> {
  const all = [...(await countUnloggedWrites(store)).keys()];
  const { behindPooler, inTransaction } = writer.session.connection;
  if (all.length === 0 || behindPooler || inTransaction) return all;
  const { rows } = await writer.db.query<Row>(countsQuery, [], { text: true });
  const isWritten = ({ name, writes }: Row): boolean =>
    writes !== '0' && (writes === null || writes !== before.get(name));
  return rows.filter(isWritten).map(({ name }) => name);
}
