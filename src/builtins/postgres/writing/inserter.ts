import { BatchRuntimeError, codeOf, type Db, type QueryResult } from '../../../artifacts/index.js';
import type { Column, Table } from '../describe-table.js';
import { type Conflict, warnOfMissingKey } from './conflict.js';
import type { RowCounts } from './dropped-rows.js';
import type { Findings } from './findings.js';
import { InsertSql } from './insert-sql.js';
import type { Batch } from './row-mapper.js';
import { encodeColumns, type EncodedRow } from './text-arrays.js';
import { encodeRow, statementSizedParts } from './text-rows.js';

const rowUpdatedTwice = '21000';
/** NOT NULL and CHECK, which Postgres tests on the row to insert before it looks for a conflict. */
const incompleteRow = ['23502', '23514'];

/** Writes batches with INSERT, for what COPY cannot do. */
export class Inserter {
  /** Whether to tell stored rows from new ones first, in place of leaving that to ON CONFLICT. */
  #findsFirst: boolean;
  #counts!: RowCounts;

  constructor(
    private readonly db: Db,
    private readonly table: Table,
    private readonly conflict: Conflict,
    private readonly findings: Findings,
  ) {
    this.#findsFirst = table.isForeign;
  }

  async write({ columns, rows }: Batch): Promise<RowCounts> {
    this.#counts = { expected: 0, written: 0, added: 0 };
    const { action, key, predicates, expressions } = this.conflict;
    let encoded = rows.map((row) => encodeRow(row, columns));
    // Outside a partial index, rows with one key are different rows. So they are where an expression gives null.
    if (action === 'update' && predicates.length === 0 && expressions.length === 0) {
      encoded = lastOfEachKey(
        encoded,
        key.map((column) => columns.indexOf(column)),
      );
    }
    for (const part of statementSizedParts(encoded)) await this.#writePart(columns, part);
    return this.#counts;
  }

  async #writePart(columns: readonly Column[], rows: EncodedRow[]): Promise<void> {
    const { action, key } = this.conflict;
    const sql = new InsertSql(this.table, this.conflict, columns);
    if (action === 'fail') return this.#insert(sql, rows);
    const hasKey = key.length > 0 && key.every((column) => columns.includes(column));
    // For `ignore`, null is sent in place of an absent value.
    const mayBeIncomplete = action === 'ignore' || columns.length < this.table.columns.length;
    const canFind = hasKey && (mayBeIncomplete || this.table.isForeign);
    if (this.#findsFirst && canFind) return this.#findThenWrite(sql, rows);
    // ON CONFLICT comes first, so that an upsert that works keeps its single statement and its INSERT triggers.
    try {
      await this.#upsert(sql, rows);
    } catch (error) {
      if (!canFind || !incompleteRow.includes(codeOf(error) ?? '')) throw error;
      await this.#findThenWrite(sql, rows);
      this.#findsFirst = true;
    }
  }

  /** Keys that are equal but spelled differently, such as 7 and 007, are found only by Postgres. */
  async #upsert(sql: InsertSql, rows: EncodedRow[]): Promise<void> {
    try {
      await this.db.transaction(() => this.#insert(sql, rows));
    } catch (error) {
      if (codeOf(error) !== rowUpdatedTwice || rows.length === 1) throw error;
      for (const half of halves(rows)) await this.#upsert(sql, half);
    }
  }

  async #findThenWrite(sql: InsertSql, rows: EncodedRow[]): Promise<void> {
    const { rows: found } = await this.#run<{ stored: string; repeated: string }>(sql.find, rows);
    if (found.some(({ repeated }) => repeated === 't')) {
      for (const half of halves(rows)) await this.#findThenWrite(sql, half);
      return;
    }
    const stored = rows.filter((_, index) => found[index]!.stored === 't');
    const added = rows.filter((_, index) => found[index]!.stored !== 't');
    // New rows go first, since a stored row may come to refer to one.
    if (added.length > 0) await this.#insert(sql, added);
    const { update } = sql;
    if (stored.length === 0 || update === undefined) return;
    const { rowCount } = await this.#run(update, stored);
    // UPDATE passes in silence over a row that a policy keeps from it.
    if (this.table.hasRowSecurity && rowCount! < stored.length) {
      const message = `The row exists in ${this.table.name}, but row-level security does not let this role update it.`;
      throw new BatchRuntimeError('UNWRITABLE_ITEM', message);
    }
    this.#counts.expected += stored.length;
    this.#counts.written += rowCount!;
  }

  async #insert(sql: InsertSql, rows: EncodedRow[]): Promise<void> {
    type Written = { outside?: string; keyless?: string; added?: string };
    const { rows: written, rowCount } = await this.#run<Written>(sql.insert, rows);
    this.#counts.expected += sql.mayIgnoreRows ? rowCount! : rows.length;
    this.#counts.written += rowCount!;
    this.#counts.added += rowCount! - written.filter(({ added }) => added === 'f').length;
    // A replacement adds nothing again on a later run.
    if (this.conflict.countsAdded) return;
    if (written.some(({ keyless }) => keyless === 't')) {
      const { key, plainKey } = this.conflict;
      warnOfMissingKey(key.find((column) => !plainKey.includes(column)) ?? key[0]!, this.findings);
    }
    if (!written.some(({ outside }) => outside === 't')) return;
    const problem =
      `is unique only where ${this.conflict.predicates.join(' or ')}. Items outside that partial index were added as ` +
      'new rows, and will be again on every run. Filter them out, or use a key that is always unique.';
    this.findings.warn('MISSING_KEY', this.conflict.key[0]!, problem);
  }

  #run<Row>(sql: string, rows: EncodedRow[]): Promise<QueryResult<Row>> {
    return this.db.query<Row>(sql, encodeColumns(rows), { text: true });
  }
}

/** One statement may not update a row twice. A key that is absent or null equals no other. */
function lastOfEachKey(rows: EncodedRow[], keyPlaces: number[]): EncodedRow[] {
  const byKey = new Map<unknown, EncodedRow>();
  for (const row of rows) {
    byKey.set(keyOf(row, keyPlaces) ?? row, row);
  }
  return byKey.size === rows.length ? rows : [...byKey.values()];
}

function keyOf(row: EncodedRow, keyPlaces: number[]): string | null | undefined {
  if (keyPlaces.length === 1) return row[keyPlaces[0]!];
  const key = keyPlaces.map((place) => row[place] ?? null);
  return key.includes(null) ? null : JSON.stringify(key);
}

function halves(rows: EncodedRow[]): EncodedRow[][] {
  const middle = rows.length >> 1;
  return [rows.slice(0, middle), rows.slice(middle)];
}
