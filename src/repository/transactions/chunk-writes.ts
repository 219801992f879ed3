import { commitDurably } from '../../database/connections/connection-facts.js';
import { flushLog, withLogRecord } from '../../database/flush-log.js';
import type { SqlHints } from '../../database/sessions/sql-hints.js';
import type { Store } from '../../database/store.js';
import type { Db } from '../../model/sql/db.js';
import { codeOf } from '../../model/errors/errors.js';
import { ConnectionLostError } from '../../model/errors/runtime-errors.js';
import { readServerState, type ServerState } from './server-state.js';

/** What an open transaction has written that its commit does not make safe. */
export interface FragileWrites {
  /** Quoted and qualified. */
  unlogged: string[];
  foreign: boolean;
}

/** An open transaction on a datasource that has written something. */
export interface OpenWrite extends FragileWrites {
  xid: string;
  pid: number;
}

const nothingFragile: FragileWrites = { unlogged: [], foreign: false };
const isFragile = `(relpersistence = 'u' and relkind = 'r' or relkind = 'f')`;
const refusesLanguageOrFunction = /^(42501|42704)$/;
/** How long a database counts as having no such table, once a step is past the commits in which it makes its tables. */
const lookInterval = 5000;
const firstCommits = 3;

/** Finds out what the transactions on one connection have written, from the locks that they hold. */
export class WriteInspector {
  #hasFragileTables = false;
  #calls = 0;
  #lastLook = 0;

  constructor(
    private readonly db: Db,
    private readonly hints: SqlHints,
  ) {}

  /** Costs nothing in most chunks of a database that has neither UNLOGGED nor foreign tables. */
  async fragileWrites(): Promise<FragileWrites> {
    const isDue = ++this.#calls <= firstCommits || Date.now() - this.#lastLook > lookInterval;
    if (!this.#hasFragileTables && (isDue || this.hints.makesFragileTables)) {
      this.#lastLook = Date.now();
      const { rows } = await this.db.query(`select from pg_catalog.pg_class where ${isFragile} limit 1`);
      this.#hasFragileTables = rows.length > 0;
    }
    return this.#hasFragileTables ? this.#lockedTables() : nothingFragile;
  }

  /** Raises now what the commit would raise, and gives the transaction unless it has only read. */
  async prepare(): Promise<OpenWrite | undefined> {
    const assigned = await this.#transaction('set constraints all immediate', 'pg_current_xact_id_if_assigned()');
    const fragile = await (assigned ? this.fragileWrites() : this.#lockedTables());
    if (!fragile.foreign) return assigned && { ...assigned, ...fragile };
    // A write to a foreign table takes no id here and logs nothing, so the commit would leave no trace to ask about.
    await withLogRecord((record) => this.db.transaction((db) => db.query(record)));
    return { ...(await this.#transaction('select', 'pg_current_xact_id()'))!, ...fragile };
  }

  async #transaction(first: string, id: string): Promise<Pick<OpenWrite, 'xid' | 'pid'> | undefined> {
    const text = `${first}; select ${id} as xid, pg_backend_pid() as pid`;
    const [row] = (await this.db.query<{ xid: string | null; pid: string }>(text, [], { text: true })).rows;
    return row?.xid ? { xid: row.xid, pid: Number(row.pid) } : undefined;
  }

  async #lockedTables(): Promise<FragileWrites> {
    const { rows } = await this.db.query<{ name: string; kind: string }>(
      `select distinct format('%s.%I', relnamespace::regnamespace, relname) as name, relkind as kind
       from pg_catalog.pg_locks join pg_catalog.pg_class c on c.oid = relation
       where pid = pg_backend_pid() and mode in ('RowExclusiveLock', 'AccessExclusiveLock') and ${isFragile}`,
      [],
      { text: true },
    );
    const unlogged = rows.filter(({ kind }) => kind === 'r').map(({ name }) => name);
    return { unlogged, foreign: unlogged.length < rows.length };
  }
}

/**
 * Makes the datasource remember that a transaction id is taken, and gives the state of the server that remembers. After
 * a crash it would otherwise hand the id out again, and another's commit would pass for the chunk's.
 */
export async function secureTransactionId(target: Store, write: OpenWrite, statistics: boolean): Promise<ServerState> {
  type Row = ServerState & { isOpen: boolean };
  const isOpen = `exists (select from pg_stat_get_activity(${write.pid}) where backend_xid::text = '${BigInt(write.xid) % 2n ** 32n}')`;
  const { isOpen: isSameServer, ...state } = await readServerState<Row>(target, { statistics }, (list) =>
    flushWithWitness<Row>(target, `${list}, ${isOpen} as "isOpen"`),
  );
  if (!isSameServer) throw new ConnectionLostError(new Error('the datasource no longer has the open transaction'));
  return state;
}

/** The first id after this transaction's that was rolled back. */
const witness = `(
  select id::text
  from generate_series(pg_current_xact_id()::text::bigint + 1, pg_snapshot_xmax(pg_current_snapshot())::text::bigint - 1) id
  where pg_xact_status(id::text::xid8) = 'aborted' limit 1)`;

/** Flushes the log, having rolled back a subtransaction for `ServerState.witness` if the role may. */
async function flushWithWitness<Row>(target: Store, selectList: string): Promise<Row[]> {
  try {
    return await withLogRecord((record) =>
      target.query<Row>(
        `${commitDurably};
         do $do$ begin execute $record$${record}$record$; raise exception 'undone'; exception when raise_exception then end $do$;
         ${record}; select ${selectList}, ${witness} as witness`,
      ),
    );
  } catch (error) {
    if (!refusesLanguageOrFunction.test(codeOf(error) ?? '')) throw error;
    return flushLog((text) => target.query<Row>(text), `select ${selectList}`);
  }
}
