import type { Db } from '../../../artifacts/index.js';
import type { Column, Table } from '../describe-table.js';
import type { Conflict } from './conflict.js';
import { InsertSql } from './insert-sql.js';
import { isRowFault } from './row-faults.js';
import type { Batch } from './row-mapper.js';
import { encodeColumns } from './text-arrays.js';
import { encodeRow } from './text-rows.js';

/**
 * Tries COPY in place of ON CONFLICT, which takes half as long again, while the keys turn out to be new. A COPY that
 * fails is undone, but leaves an error in the server's log. So a run of them begins only after a look at the keys, and
 * each disappointment doubles the number of batches until the next look.
 */
export class CopyFirst {
  #isRunning = false;
  #pause = 1;
  /** The first batch is an upsert, so that a key without an index or a missing privilege is found as ever. */
  #batchesToWait = 1;

  constructor(
    private readonly db: Db,
    private readonly table: Table,
    private readonly conflict: Conflict,
  ) {}

  /** Gives what `copy` does, or undefined if nothing was written. */
  async attempt<T>(batch: Batch, copy: () => Promise<T>): Promise<T | undefined> {
    if (!this.#leavesNoTrace(batch.columns)) return undefined;
    if (!this.#isRunning && this.#batchesToWait-- > 0) return undefined;
    try {
      const result = await this.db.transaction(async () =>
        this.#isRunning || (await this.#areKeysNew(batch)) ? copy() : undefined,
      );
      this.#isRunning = result !== undefined;
      if (this.#isRunning) return result;
    } catch (error) {
      if (!isRowFault(error)) throw error;
      this.#isRunning = false;
    }
    this.#pause *= 2;
    this.#batchesToWait = this.#pause;
    return undefined;
  }

  /** A trigger could tell the two ways apart, and a default such as a sequence would remember an undone COPY. */
  #leavesNoTrace(columns: readonly Column[]): boolean {
    const { table } = this;
    const { key, predicates, expressions } = this.conflict;
    const hasPlainKey = key.length > 0 && predicates.length === 0 && expressions.length === 0;
    const isSettled = (column: Column): boolean =>
      columns.includes(column) || (!key.includes(column) && (!column.hasDefault || column.hasConstantDefault));
    return hasPlainKey && table.takesCopy && !table.isForeign && !table.hasTriggers && table.columns.every(isSettled);
  }

  async #areKeysNew({ columns, rows }: Batch): Promise<boolean> {
    const { key } = this.conflict;
    const places = key.map((column) => columns.indexOf(column));
    const keys = rows.map((row) =>
      encodeRow(
        places.map((place) => row[place]),
        key,
      ),
    );
    const { find } = new InsertSql(this.table, this.conflict, key);
    const known = `select from (${find}) as found where stored or repeated limit 1`;
    return (await this.db.query(known, encodeColumns(keys))).rows.length === 0;
  }
}
