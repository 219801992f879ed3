import { type ArtifactContext, BatchRuntimeError, codeOf, type Db } from '../../../artifacts/index.js';
import type { Column, Table } from '../describe-table.js';
import { quoteName } from '../names.js';
import { operatorIn } from '../operators.js';
import type { TypedText } from '../values/typed-text.js';
import { conflictOn } from '../writing/conflict.js';
import { InsertSql } from '../writing/insert-sql.js';
import { isRowFault, missingParent, type PostgresError } from '../writing/row-faults.js';
import type { Batch } from '../writing/row-mapper.js';
import { encodeColumns, type EncodedRow } from '../writing/text-arrays.js';
import { encodeRow, statementSizedParts } from '../writing/text-rows.js';
import { withoutEffect } from '../writing/write-bisecting.js';
import { type StagedLoad, stagedLoadKind } from './staged-load.js';
import type { ForeignKey, TableShape } from './table-shape.js';

export interface EarlyCheckParts {
  readonly db: Db;
  readonly table: Table;
  readonly shape: TableShape;
  readonly typedText: TypedText;
  readonly context: ArtifactContext;
  /** Whether refused rows are set aside, for which a deferred key is checked at once too. */
  readonly rejects: boolean;
}

/** A bad value, NOT NULL, a CHECK or a partition's bounds. */
const faultOfRowAlone = /^(22...|23502|23514)$/;
/** ON CONFLICT refuses a table that has a deferrable unique constraint. */
const cannotBeTried = /^(55000|0A000)$/;

/** Finds rows that the target would refuse and its staging table cannot, while their lines are still known. */
export class EarlyChecks {
  #foreignKeys: ForeignKey[] | undefined;

  constructor(private readonly parts: EarlyCheckParts) {}

  async check(batch: Batch, chunk: readonly Batch[]): Promise<void> {
    const { table, shape, typedText } = this.parts;
    const needsTrial = table.interceptsRows || table.hasRowSecurity || shape.hasBounds;
    const foreignKeys = (this.#foreignKeys ??= await this.#checkableKeys());
    if (!needsTrial && foreignKeys.length === 0) return;
    typedText.read(chunk);
    for (const foreignKey of foreignKeys) await this.#checkParents(foreignKey, batch);
    if (!needsTrial) return;
    const rows = batch.rows.map((row) => encodeRow(row, batch.columns));
    for (const part of statementSizedParts(rows)) await this.#try(batch.columns, part);
  }

  /** A trigger may supply a parent, and the parents in a table that the step replaces are yet to come. */
  async #checkableKeys(): Promise<ForeignKey[]> {
    const { table, shape, context, rejects } = this.parts;
    if (table.interceptsRows || shape.outgoing.length === 0) return [];
    const replaced = (await context.leftovers.list<StagedLoad>(stagedLoadKind)).map(({ details }) => details.target);
    return shape.outgoing.filter(
      ({ parent, isVisible, isDeferred }) => isVisible && !replaced.includes(parent) && (rejects || !isDeferred),
    );
  }

  /** A real foreign key would tie the parent to the staging table for as long as a failed execution is kept. */
  async #checkParents({ name, childColumns, parent, parentColumns }: ForeignKey, batch: Batch): Promise<void> {
    const { db, table, shape } = this.parts;
    const places = childColumns.map((child) => batch.columns.findIndex((column) => column.name === child));
    if (places.includes(-1)) return;
    const columns = places.map((place) => batch.columns[place]!);
    const keyOf = (row: unknown[]): unknown[] => places.map((place) => row[place]);
    const keys = batch.rows.map((row) => encodeRow(keyOf(row), columns)).filter((key) => !key.includes(null));
    if (keys.length === 0) return;
    // The value is cast as it was stored, which may have rounded it.
    const conditions = columns.map(
      ({ operatorSchema, declaredType }, index) =>
        `parent.${quoteName(parentColumns[index]!)} ${operatorIn(operatorSchema, '=')} item."${index}"::${declaredType}`,
    );
    const { rows } = await db.query<Record<string, string>>(
      `select * from unnest(${columns.map((_, index) => `$${index + 1}::text[]`).join(', ')})
         as item (${columns.map((_, index) => `"${index}"`).join(', ')})
       where not exists (select from ${parent} as parent where ${conditions.join(' and ')}) limit 1`,
      encodeColumns(keys),
    );
    if (!rows[0]) return;
    const message =
      `insert or update on table "${shape.name}" violates foreign key constraint "${name}". ` +
      `Key (${childColumns.join(', ')})=(${Object.values(rows[0]).join(', ')}) of ${table.name} is not present in ${parent}.`;
    throw new BatchRuntimeError(missingParent, message);
  }

  /**
   * Inserts the rows into the target beside the old ones, and takes that back. A key or a trigger may object only
   * because the old rows are there, so such errors are left for the swap to confirm.
   */
  async #try(columns: readonly Column[], rows: EncodedRow[]): Promise<void> {
    const { db, table } = this.parts;
    const { insert } = new InsertSql(table, conflictOn(table, 'ignore', []), columns);
    try {
      await withoutEffect(db, () => db.query(insert, encodeColumns(rows)));
    } catch (error) {
      const code = codeOf(error) ?? '';
      const { routine, where } = error as PostgresError;
      const isCertain = where === undefined && (faultOfRowAlone.test(code) || routine === 'ExecWithCheckOptions');
      if (isCertain || !(isRowFault(error) || cannotBeTried.test(code))) throw error;
    }
  }
}
