import { type ArtifactContext, BatchRuntimeError, type Db } from '../../../artifacts/index.js';
import { quoted } from '../../files/file-errors.js';
import type { Column, Table } from '../describe-table.js';
import type { TypedText } from '../values/typed-text.js';
import type { BatchOutcome, BatchWriter } from './batch-writer.js';
import { type Conflict, isWholeKey } from './conflict.js';
import { warnOfDroppedRows } from './dropped-rows.js';
import type { Findings } from './findings.js';
import { InsertSql } from './insert-sql.js';
import { isRowFault } from './row-faults.js';
import type { Batch } from './row-mapper.js';
import { encodeColumns, type EncodedRow } from './text-arrays.js';
import { encodeRow, statementSizedParts } from './text-rows.js';

export interface UpdaterParts {
  readonly db: Db;
  readonly table: Table;
  readonly conflict: Conflict;
  readonly findings: Findings;
  readonly typedText: TypedText;
  readonly context: Pick<ArtifactContext, 'warn'>;
}

/** An item's row, with the number of stored rows that have its key. Equal keys have the same `keyId`. */
interface Located {
  readonly row: EncodedRow;
  readonly matches: number;
  readonly keyId: string;
}

/** Changes the stored rows that items have the keys of, and leaves out the other items. */
export class Updater implements BatchWriter {
  #hasWarned = false;
  /** Whether each item of the last statement had a row of its own, so that the next may well be the same. */
  #wasPlain = false;

  constructor(private readonly parts: UpdaterParts) {}

  async write({ columns, rows }: Batch, chunk: readonly Batch[]): Promise<BatchOutcome> {
    const { table, conflict, typedText } = this.parts;
    const absent = conflict.key.find((column) => !columns.includes(column));
    if (absent) {
      const message = `The item has no "${absent.name}", by which mode="update" finds its row in ${table.name}. Add it, or set "key".`;
      throw new BatchRuntimeError('UNWRITABLE_ITEM', message);
    }
    typedText.read(chunk);
    const sql = new InsertSql(table, conflict, columns);
    const encoded = rows.map((row) => encodeRow(row, columns));
    const missing = new Set<EncodedRow>();
    for (const part of statementSizedParts(encoded)) {
      if (this.#wasPlain && (await this.#tryPlain(sql, part))) continue;
      const located = await this.#locate(sql, part);
      const runs = [...runsWithoutRepeats(located)];
      this.#wasPlain = runs.length === 1 && located.every(({ matches }) => matches === 1);
      for (const run of runs) {
        for (const { row, matches } of await this.#update(sql, run)) if (matches === 0) missing.add(row);
      }
    }
    const leftOut = encoded.flatMap((row, place) =>
      missing.has(row) ? [{ place, error: this.#noSuchRow(columns, row) }] : [],
    );
    return { added: 0, leftOut };
  }

  /**
   * Updates without finding the rows first, and takes that back unless each item had a row of its own. With a unique key
   * the count proves that. A trigger could tell that it ran twice.
   */
  async #tryPlain(sql: InsertSql, rows: EncodedRow[]): Promise<boolean> {
    const { db, table, conflict } = this.parts;
    const { update } = sql;
    if (update === undefined || !table.takesCopy || table.hasTriggers || !isWholeKey(table, conflict)) return false;
    const counted = `with updated as (${update} returning item."#")
      select from updated having count(*) = ${rows.length} and count(distinct "#") = ${rows.length}`;
    const undo = new Error('undo');
    try {
      await db.transaction(async () => {
        if ((await db.query(counted, encodeColumns(rows))).rows.length === 0) throw undo;
      });
      return true;
    } catch (error) {
      if (error !== undo && !isRowFault(error)) throw error;
      return false;
    }
  }

  async #locate(sql: InsertSql, rows: EncodedRow[]): Promise<Located[]> {
    const found = await this.parts.db.query<{ matches: string; first: string }>(sql.locate, encodeColumns(rows), {
      text: true,
    });
    return found.rows.map(({ matches, first }, index) => ({
      row: rows[index]!,
      matches: Number(matches),
      keyId: first,
    }));
  }

  /** Gives the items with the matches that they turned out to have. */
  async #update(sql: InsertSql, run: Located[]): Promise<Located[]> {
    const { db, table, conflict, findings, context } = this.parts;
    const rows = run.map(({ row }) => row);
    if (sql.update === undefined || matchesOf(run) === 0) return run;
    if (run.some(({ matches }) => matches > 1)) {
      const problem = 'belongs to the key, which is not unique, so an item has changed several rows. Check "key".';
      findings.warn('SEVERAL_ROWS_UPDATED', conflict.key[0]!, problem);
    }
    const stored = rows.filter((_, index) => run[index]!.matches > 0);
    const updated = (await db.query(sql.update, encodeColumns(stored))).rowCount ?? 0;
    if (updated >= matchesOf(run)) return run;

    // Another session may have deleted a row since it was found.
    const again = await this.#locate(sql, rows);
    if (updated === matchesOf(again)) return again.map((each, index) => (run[index]!.matches > 0 ? each : run[index]!));
    // More were updated than are left when some have moved out of a partial index. Which are gone is then unknown.
    if (table.hasRowSecurity || updated > matchesOf(again)) {
      const cause = table.hasRowSecurity
        ? 'row-level security does not let this role'
        : 'it was gone when the time came to';
      throw new BatchRuntimeError('UNWRITABLE_ITEM', `The row was found in ${table.name}, but ${cause} update it.`);
    }
    if (!this.#hasWarned) warnOfDroppedRows(context, table);
    this.#hasWarned = true;
    return run;
  }

  #noSuchRow(columns: readonly Column[], row: EncodedRow): Error {
    const { table, conflict } = this.parts;
    const key = conflict.key.map((column) => {
      const text = row[columns.indexOf(column)] ?? null;
      return `${column.name} ${text === null ? 'null' : quoted(text)}`;
    });
    const message = `${table.name} has no row with ${key.join(', ')}. To add such rows, use onConflict="update" in place of the mode.`;
    return new BatchRuntimeError('NO_SUCH_ROW', message);
  }
}

function matchesOf(items: readonly Located[]): number {
  return items.reduce((sum, { matches }) => sum + matches, 0);
}

/** A statement updates a row only once. So a repeated key begins the next, and acts as it would in a later chunk. */
function* runsWithoutRepeats(items: readonly Located[]): Iterable<Located[]> {
  let run: Located[] = [];
  const seen = new Set<string>();
  for (const item of items) {
    if (item.matches > 0 && seen.has(item.keyId)) {
      yield run;
      run = [];
      seen.clear();
    }
    seen.add(item.keyId);
    run.push(item);
  }
  yield run;
}
