import {
  type ArtifactContext,
  codeOf,
  type Db,
  declareProperties,
  fatal,
  type ItemWriter,
  type PropertyValues,
} from '../../artifacts/index.js';
import { quoted } from '../files/file-errors.js';
import { spellingProperties } from '../files/values/value-properties.js';
import { databaseOf } from './database-of.js';
import { type Column, describeTable, type Table } from './describe-table.js';
import { listedColumns } from './listed-columns.js';
import { quoteName } from './names.js';
import { TypedText } from './values/typed-text.js';
import type { TableColumn } from './view-columns.js';
import { type Conflict, conflictOn, warnOfMissingKeys } from './writing/conflict.js';
import { CopyEncoder } from './writing/copy-encoder.js';
import { Findings, type StoredFindings } from './writing/findings.js';
import { Inserter } from './writing/inserter.js';
import { nameTheFault, nameTheKey } from './writing/name-the-fault.js';
import { isRowFault } from './writing/row-faults.js';
import { type Batch, RowMapper } from './writing/row-mapper.js';
import { checkSequence, numberedColumns } from './writing/sequences.js';
import { findRefusal, type Refusal, writeBisecting } from './writing/write-bisecting.js';

const properties = declareProperties({
  table: {
    type: 'text',
    required: true,
    meaning: 'A table or updatable view: `orders`, `Order Lines`, `sales."v1.orders"`',
  },
  columns: {
    type: 'text',
    whenAbsent: "each item's own",
    meaning: "The columns to write. An object's other keys are ignored",
  },
  onConflict: {
    type: ['fail', 'ignore', 'update'],
    default: 'fail',
    meaning: 'For a row whose key exists: `fail`, `ignore` or `update`',
  },
  key: { type: 'text', whenAbsent: 'the primary key', meaning: 'The columns of a unique index, for `onConflict`' },
  onError: {
    type: ['fail', 'reject'],
    default: 'fail',
    meaning: '`reject` sets aside each row that the table refuses, and writes the others',
  },
  ...spellingProperties,
  advanceSequences: {
    type: 'boolean',
    default: false,
    meaning: 'At the end, moves the sequence of a serial or identity column past the values that items gave it',
  },
  datasource: { type: 'text', meaning: 'A further database' },
});

interface Target {
  readonly table: Table;
  readonly conflict: Conflict;
  readonly listed: readonly Column[] | undefined;
  readonly mapper: RowMapper;
  readonly numbered: ReadonlyMap<Column, TableColumn>;
  /** The columns of which it matters in the end whether any item had them. */
  readonly watched: readonly Column[];
}

const noUniqueIndex = '42P10';
/** Up to this many rows, a round trip saved is worth more than the server's starting while the rest are encoded. */
const fewRows = 100;

/** Writes objects or arrays to a table, in the chunk's transaction. */
export class PostgresWriter implements ItemWriter<unknown, StoredFindings> {
  static readonly declaredProperties = properties;
  readonly canPipeline = true;
  readonly #context: ArtifactContext;
  readonly #db: Db;
  readonly #options: PropertyValues<typeof properties>;
  readonly #encoder = new CopyEncoder();
  #target!: Target;
  #findings!: Findings;
  #typedText!: TypedText;
  #inserter!: Inserter;

  constructor(context: ArtifactContext) {
    this.#context = context;
    this.#db = databaseOf(context);
    this.#options = context.property.read(properties);
  }

  get isIdempotent(): boolean {
    return this.#options.onConflict !== 'fail';
  }

  async open(checkpoint: StoredFindings | null): Promise<void> {
    this.#target ??= await this.#describeTarget();
    const { table, conflict } = this.#target;
    this.#findings = new Findings(this.#context, table, checkpoint);
    this.#typedText = new TypedText(table, this.#options, this.#findings);
    this.#inserter = new Inserter(this.#db, table, conflict, this.#findings);
  }

  async writeItems(items: unknown[]): Promise<void> {
    if (items.length === 0) return;
    if (this.#options.onError === 'fail') return this.#writeAll(items);
    for (const refusal of await writeBisecting(this.#db, this.#target.table, items, this.#write)) {
      this.#context.reject(refusal.item, await this.#explain(refusal));
    }
  }

  /** A deferred constraint is checked only by the commit, and a COPY may have been sent with it. */
  async explainCommitError(items: unknown[], error: Error): Promise<void> {
    const { table } = this.#target;
    if (!isRowFault(error) || (table.deferredConstraints.length === 0 && items.length > fewRows)) return;
    const refusal = await findRefusal(this.#db, table, items, this.#write, error);
    if (refusal) Object.assign(error, { message: (await this.#explain(refusal)).message, item: refusal.item });
    else nameTheKey(error);
  }

  checkpointInfo(): StoredFindings | null {
    return this.#findings.checkpoint;
  }

  async close(): Promise<void> {
    if (!this.#context.step.drained) return;
    const { numbered, watched, listed } = this.#target;
    const given = watched.filter((column) => this.#findings.fact('given', column) !== undefined);
    if (listed && given.length > 0) this.#warnOfUnmatched(listed.filter((column) => !given.includes(column)));
    for (const [column, owner] of numbered) {
      if (!given.includes(column)) continue;
      await checkSequence(this.#db, column, owner, this.#options.advanceSequences, this.#findings);
    }
  }

  /** The savepoint travels with the COPY, and leaves a transaction in which to look for the row at fault. */
  async #writeAll(items: readonly unknown[]): Promise<void> {
    try {
      await this.#db.transaction(() => this.#write(items));
    } catch (error) {
      if (!isRowFault(error)) throw error;
      const refusal =
        items.length === 1
          ? { item: items[0], error }
          : await findRefusal(this.#db, this.#target.table, items, this.#write, error);
      if (refusal) throw Object.assign(await this.#explain(refusal), { item: refusal.item });
      // A sequence that lags gives other values when the rows are tried again.
      nameTheKey(error as Error);
      throw error;
    }
  }

  readonly #write = async (items: readonly unknown[]): Promise<void> => {
    const { table, mapper, watched } = this.#target;
    const batches = mapper.toBatches(items);
    if (!table.readsArrayNulls) await this.#db.query('set local array_nulls = on');
    for (const batch of batches) {
      await this.#writeBatch(batch, batches);
      for (const column of watched) {
        if (batch.columns.includes(column)) this.#findings.note('given', column);
      }
    }
    if (!table.readsArrayNulls) await this.#db.query('set local array_nulls = off');
  };

  async #writeBatch(batch: Batch, chunk: readonly Batch[]): Promise<void> {
    const { table, conflict } = this.#target;
    if (conflict.action === 'fail' && table.takesCopy) {
      const sql = `copy ${table.name} (${batch.columns.map(({ name }) => quoteName(name)).join(', ')}) from stdin`;
      const data = this.#encoder.encode(batch.columns, this.#typedText.groupsOf(batch, chunk));
      const withCommit = this.#options.onError === 'fail' && chunk.length === 1 && batch.rows.length <= fewRows;
      await this.#db.copyFrom(sql, data, { withCommit });
      return;
    }
    this.#typedText.read(chunk);
    try {
      await this.#inserter.write(batch);
    } catch (error) {
      if (codeOf(error) !== noUniqueIndex || conflict.key.length === 0) throw error;
      const indexes = table.uniqueIndexes.map(({ definition }) => definition).join('; ');
      const known = indexes === '' ? '' : ` Its unique indexes are on ${indexes}.`;
      throw this.#invalid('key', `must name the columns of a unique index or constraint of ${table.name}.${known}`);
    }
    if (conflict.action !== 'fail') warnOfMissingKeys(table, conflict, batch, this.#findings);
  }

  async #explain({ item, error }: Refusal): Promise<Error> {
    const { table, mapper } = this.#target;
    await nameTheFault(this.#db, table, error, () => mapper.toBatches([item])[0]!);
    return error as Error;
  }

  #warnOfUnmatched(columns: readonly Column[]): void {
    const ignored = [...this.#target.mapper.ignoredKeys].map(quoted).join(', ');
    const problem =
      `is listed in postgresWriter's "columns", but no item has it, so nothing was written to it.` +
      (ignored === '' ? '' : ` The items' other keys are ${ignored}: rename one in a processor, if it is meant.`);
    for (const column of columns) this.#findings.warn('UNMATCHED_COLUMN', column, problem);
  }

  async #describeTarget(): Promise<Target> {
    const table = await describeTable(this.#db, this.#context.property);
    const conflict = this.#conflictOf(table);
    const listed = this.#listedColumns(table);
    const mapper = new RowMapper(table, listed, conflict.action !== 'update');
    const numbered = await numberedColumns(this.#db, table);
    return { table, conflict, listed, mapper, numbered, watched: listed ?? [...numbered.keys()] };
  }

  #listedColumns(table: Table): Column[] | undefined {
    const { property } = this.#context;
    if (this.#options.columns === undefined) return undefined;
    const columns = listedColumns(property, 'columns', table.columns, table.name);
    const generated = columns.find((column) => column.generated);
    if (generated) throw this.#invalid('columns', `names "${generated.name}", which Postgres generates. Leave it out.`);
    return columns;
  }

  #conflictOf(table: Table): Conflict {
    const { property } = this.#context;
    const action = this.#options.onConflict;
    const key =
      this.#options.key === undefined
        ? table.columns.filter((column) => column.inPrimaryKey)
        : listedColumns(property, 'key', table.columns, table.name);
    if (action === 'update' && key.length === 0) {
      throw this.#invalid('key', `is required for onConflict="update", because ${table.name} has no primary key.`);
    }
    if (action === 'ignore' && table.conflictsWithNothing && key.length === 0) {
      const problem =
        `onConflict="ignore" has no effect, because ${table.name} has no unique index. ` +
        'Every item is added, and will be again on every run. Give the table a primary key or a unique index.';
      this.#context.warn('MISSING_KEY', problem);
    }
    return conflictOn(table, action, key);
  }

  #invalid(name: string, problem: string): Error {
    return fatal(this.#context.property.invalid(name, problem));
  }
}
