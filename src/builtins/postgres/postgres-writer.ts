import type { ArtifactContext } from '../../artifacts/artifact-context.js';
import type { ItemWriter } from '../../artifacts/step-artifacts.js';
import type { Db } from '../../model/db.js';
import { codeOf } from '../../model/errors.js';
import { fatal } from '../../model/fatal.js';
import { CopyEncoder } from './copy-encoder.js';
import { databaseOf } from './database-of.js';
import { type Column, describeTable, type Table } from './describe-table.js';
import { type Conflict, insertBatch } from './insert-batch.js';
import { listedColumns } from './listed-columns.js';
import { quoteName } from './names.js';
import { nameTheFault } from './row-faults.js';
import { RowMapper } from './row-mapper.js';
import { writeBisecting } from './write-bisecting.js';

interface Target {
  readonly table: Table;
  readonly conflict: Conflict;
  readonly mapper: RowMapper;
}

const noUniqueIndex = '42P10';

/** Writes objects or arrays to a table, in the chunk's transaction. */
export class PostgresWriter implements ItemWriter {
  readonly #context: ArtifactContext;
  readonly #db: Db;
  readonly #onError: 'fail' | 'reject';
  readonly #encoder = new CopyEncoder();
  #target!: Target;

  constructor(context: ArtifactContext) {
    this.#context = context;
    this.#db = databaseOf(context);
    this.#onError = context.property.oneOf('onError', ['fail', 'reject'], 'fail');
  }

  async open(): Promise<void> {
    if (this.#target) return;
    const table = await describeTable(this.#db, this.#context.property);
    const conflict = this.#conflictOf(table);
    const mapper = new RowMapper(table, this.#listedColumns(table), conflict.action !== 'update');
    this.#target = { table, conflict, mapper };
  }

  async writeItems(items: unknown[]): Promise<void> {
    if (items.length === 0) return;
    if (this.#onError === 'fail') return this.#write(items);
    const refusals = await writeBisecting(this.#db, this.#target.table, items, (part) => this.#write(part));
    for (const { item, error } of refusals) this.#context.reject(item, error);
  }

  async #write(items: readonly unknown[]): Promise<void> {
    const { table, conflict, mapper } = this.#target;
    try {
      for (const batch of mapper.toBatches(items)) {
        if (conflict.action === 'fail' && table.takesCopy) {
          const sql = `copy ${table.name} (${batch.columns.map(({ name }) => quoteName(name)).join(', ')}) from stdin`;
          await this.#db.copyFrom(sql, this.#encoder.encode(batch.columns, batch.rows));
        } else await insertBatch(this.#db, table, conflict, batch);
      }
    } catch (error) {
      if (codeOf(error) !== noUniqueIndex || conflict.key.length === 0) throw nameTheFault(error);
      throw this.#invalid('key', `must name the columns of a unique index or constraint of ${table.name}.`);
    }
  }

  #listedColumns(table: Table): Column[] | undefined {
    const { property } = this.#context;
    if (property.optional('columns') === undefined) return undefined;
    const columns = listedColumns(property, 'columns', table.columns, table.name);
    const generated = columns.find((column) => column.generated);
    if (generated) throw this.#invalid('columns', `names "${generated.name}", which Postgres generates. Leave it out.`);
    return columns;
  }

  #conflictOf(table: Table): Conflict {
    const { property } = this.#context;
    const action = property.oneOf('onConflict', ['fail', 'ignore', 'update'], 'fail');
    const key =
      property.optional('key') === undefined
        ? table.columns.filter((column) => column.inPrimaryKey)
        : listedColumns(property, 'key', table.columns, table.name);
    if (action === 'update' && key.length === 0) {
      throw this.#invalid('key', `is required for onConflict="update", because ${table.name} has no primary key.`);
    }
    return { action, key };
  }

  #invalid(name: string, problem: string): Error {
    return fatal(this.#context.property.invalid(name, problem));
  }
}
