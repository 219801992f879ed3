import { setTimeout as sleep } from 'node:timers/promises';
import type { Db } from '../../../artifacts/index.js';
import type { ColumnClock } from './column-clock.js';
import type { MarkedRows } from './marked-rows.js';

/** A transaction that may yet commit a row with a value that was to be read. */
export interface OpenTransaction {
  readonly id: string;
  /** For a person who must find it. */
  readonly description: string;
  /** The lowest value that it can give a time column. Null where that cannot be known. */
  readonly lowest: string | null;
  /** Whether it is known to have begun by the highest value. */
  readonly isEarly: boolean;
  readonly isPrepared: boolean;
  /** Whether this role may not see when it began. */
  readonly isHidden: boolean;
}

const pollInterval = 100;
/** The two keys of the advisory lock by which readers know each other. */
const readersLock = [0x6277, 0x6d61726b] as const;

/** Until its transaction ends, other readers do not wait for this one. They would otherwise all wait for each other. */
export async function announceReader(db: Db): Promise<void> {
  await db.query(`select pg_advisory_xact_lock_shared(${readersLock.join(', ')})`);
}

/** Sleeps in short turns, with a statement after each, so that the server does not end an idle transaction. */
export async function keepWaiting({ db, context }: MarkedRows, milliseconds: number): Promise<void> {
  const end = performance.now() + milliseconds;
  for (let left = milliseconds; left > 0; left = end - performance.now()) {
    await sleep(Math.min(left, pollInterval));
    context.signal.throwIfAborted();
    await db.query('select');
  }
}

/**
 * Waits for the transactions that are open now and could hold a value up to `highest`, which must have been read before.
 * Gives those that outlast the wait.
 */
export async function awaitTransactions(
  rows: MarkedRows,
  highest: string,
  clock: ColumnClock | undefined,
): Promise<OpenTransaction[]> {
  const deadline = performance.now() + rows.options.wait;
  const outlasting = async (list: () => Promise<OpenTransaction[]>): Promise<OpenTransaction[]> => {
    let open = await list();
    const first = new Set(open.map(({ id }) => id));
    while (open.length > 0 && performance.now() < deadline) {
      await keepWaiting(rows, pollInterval);
      // The transactions of one message all have its time, so one that is known to be early counts though it is new.
      open = (await list()).filter(({ id, isEarly }) => first.has(id) || isEarly);
    }
    return open;
  };
  const running = await outlasting(() => runningTransactions(rows, highest, clock));
  // Only now, since one of those may have ended by being prepared.
  return [...running, ...(await outlasting(() => preparedTransactions(rows)))];
}

/**
 * They are found in pg_locks, which every role may read, and which has a transaction before that has an id. A sequence
 * stays locked from `nextval` to the transaction's end. The time, though, is taken at BEGIN, before anything is locked.
 * One that has written is waited for however late it began, since the application may have given its rows an earlier time.
 */
async function runningTransactions(
  rows: MarkedRows,
  highest: string,
  clock: ColumnClock | undefined,
): Promise<OpenTransaction[]> {
  const { column, db, options } = rows;
  await db.query('select pg_stat_clear_snapshot()');
  const writes = column.origin?.tableIds.length ? writesSql(rows) : 'a.backend_xid is not null';
  const startBoundsWrites = column.followsClock || options.lag !== undefined;
  const lowest = clock?.isKnown ? clock.lowestFrom('a.xact_start') : `null::${column.type}`;
  const found = await rows.rowsOf(
    `with lock as materialized (select * from pg_locks where granted)
     select own.virtualtransaction as id, ${lowest} as lowest, a.xact_start is null as hidden,
       ${lowest} <= $1::${column.type} as early, ${writes} as writes,
       format('process %s of the role %s', a.pid, a.usename) || coalesce(', open since ' || date_trunc('second', a.xact_start), '')
         as description
     from lock own join pg_stat_activity a using (pid)
     where own.virtualxid = own.virtualtransaction and a.datname = current_database() and a.usesysid is not null
       and a.pid <> pg_backend_pid() and a.pid not in (select pid from pg_stat_progress_vacuum)
       and (a.backend_xid is not null or a.application_name <> 'pg_dump' and a.pid not in (
         select pid from lock where locktype = 'advisory' and pid is not null
           and (classid, objid, objsubid) = (${readersLock.join(', ')}, 2)))
       and (${writes} or ${column.sequence ? 'false' : `coalesce(${lowest} <= $1::${column.type}, true)`})
     order by a.xact_start, a.pid`,
    [highest],
  );
  return found.map((row) => ({
    id: row.id!,
    description: row.description!,
    lowest: row.writes === 't' && !startBoundsWrites ? null : (row.lowest ?? null),
    isEarly: row.early === 't',
    isPrepared: false,
    isHidden: row.hidden === 't',
  }));
}

async function preparedTransactions(rows: MarkedRows): Promise<OpenTransaction[]> {
  const isTable = Boolean(rows.column.origin?.tableIds.length);
  const found = await rows.rowsOf(
    `with lock as materialized (select * from pg_locks where granted)
     select p.transaction as id, format('the prepared transaction %L of the role %s', p.gid, p.owner) as description
     from pg_prepared_xacts p left join lock own on own.transactionid = p.transaction and own.mode = 'ExclusiveLock'
     where p.database = current_database() and (own.mode is null or ${isTable ? writesSql(rows) : 'true'})`,
    [],
  );
  return found.map((row) => ({
    id: row.id!,
    description: row.description!,
    lowest: null,
    isEarly: false,
    isPrepared: true,
    isHidden: false,
  }));
}

/** Whether the transaction with the lock `own` has written to the table, or drawn from its sequence. */
function writesSql({ column: { origin, sequence } }: MarkedRows): string {
  const ids = [...(origin?.tableIds ?? []), ...(sequence ? [sequence.id] : [])];
  return `own.virtualtransaction in (
    select virtualtransaction from lock where relation::bigint in (${ids.join(', ')})
      and mode not in ('AccessShareLock', 'RowShareLock', 'ShareUpdateExclusiveLock', 'ShareLock'))`;
}
