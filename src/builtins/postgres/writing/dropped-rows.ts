import type { ArtifactContext, Db } from '../../../artifacts/index.js';
import type { Table } from '../describe-table.js';
import { columnsBehind } from '../view-columns.js';

/** What Postgres reported of some statements. */
export interface RowCounts {
  /** The rows that they were to write, and those that they say they have. */
  expected: number;
  written: number;
  /** Those of the written rows that are new. */
  added: number;
}

/** The rows that this session has lately written to these tables and to all that inherit from them. */
const writesSql = `
  with recursive family (oid) as (
    select unnest($1::oid[]) union select inhrelid from pg_inherits join family on inhparent = family.oid)
  select sum(pg_stat_get_xact_tuples_inserted(oid) + pg_stat_get_xact_tuples_updated(oid)) as writes from family`;

/** Warns of rows that a trigger or a rule lets vanish, for which Postgres raises no error. */
export class DroppedRows {
  #hasWarned = false;

  /** `routers` are the tables whose triggers or rules may pass a row on to a child, which no count shows. */
  constructor(
    private readonly db: Db,
    private readonly context: Pick<ArtifactContext, 'warn'>,
    private readonly table: Table,
    private readonly routers: readonly string[] = [],
  ) {}

  static async of(db: Db, context: Pick<ArtifactContext, 'warn'>, table: Table): Promise<DroppedRows> {
    const behind = [...(await columnsBehind(db, table)).values()].flat().map((each) => each.table);
    const tables = [table, ...behind];
    const routers = tables.some((each) => each.interceptsRows) ? new Set(tables.map(({ oid }) => oid)) : [];
    return new DroppedRows(db, context, table, [...routers]);
  }

  async watch(write: () => Promise<RowCounts>): Promise<RowCounts> {
    const before = await this.#writes();
    const counts = await write();
    if (counts.written < counts.expected && (await this.#writes()) - before < counts.expected) this.#warn();
    return counts;
  }

  #warn(): void {
    if (!this.#hasWarned) warnOfDroppedRows(this.context, this.table);
    this.#hasWarned = true;
  }

  async #writes(): Promise<number> {
    if (this.routers.length === 0 || this.#hasWarned) return 0;
    const { rows } = await this.db.query<{ writes: string }>(writesSql, [this.routers], { text: true });
    return Number(rows[0]!.writes);
  }
}

export function warnOfDroppedRows({ warn }: Pick<ArtifactContext, 'warn'>, table: Table): void {
  const message =
    `A trigger or a rule of ${table.name} passed over some rows. They count as written, but the table does not have ` +
    'them. Unless that is meant, have the trigger raise an error, which names the line or rejects the row.';
  warn('ROWS_DROPPED', message);
}
