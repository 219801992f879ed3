import { createHash } from 'node:crypto';
import {
  type ArtifactClass,
  type ArtifactContext,
  BatchRuntimeError,
  changeContext,
  codeOf,
  createInner,
  didYouMean,
  fatal,
  type ItemWriter,
} from '../../../artifacts/index.js';
import { keyOrderOf } from '../../item-keys.js';
import { withJsonParsed } from '../../json-columns.js';
import { databaseOf } from '../database-of.js';
import { findTable } from '../describe-table.js';
import { keepUnpublished } from '../keep-unpublished.js';
import { qualifiedName } from '../leftover-table.js';
import { columnsNamed, quoteName } from '../names.js';
import type { PostgresWriterOptions } from '../writing/writer-properties.js';
import { type Cells, textOf } from './cells.js';
import { nameColumns } from './column-names.js';
import { addFirstRow } from './first-row.js';
import { cellsOf } from './item-cells.js';
import { namesIn, typeWishesOf } from './new-table-properties.js';
import { cellsColumn, type StagedTable, stagedTableKind } from './staged-table.js';
import { RowEncoder } from './stored-rows.js';
import { placeOfNewTable } from './table-place.js';

type Row = (string | null)[];

/**
 * Keeps a step's items until their table can be made. No type is safe before the last value has been seen, and neither
 * a reader nor a processor can be trusted to give its items twice. The staging table has the key, so that a record
 * that breaks it is known by its line.
 */
export class StagingWriter {
  readonly #inner: ItemWriter;
  readonly #listed: readonly string[];
  /** The items' key for each column of the primary key, once an item has had it. */
  readonly #keyHeadings: (string | undefined)[] = [];
  #encoder: RowEncoder | undefined;
  /** The current chunk's rows, and the item of each. */
  #rows: Row[] = [];
  #items: unknown[] = [];

  private constructor(
    private readonly context: ArtifactContext,
    private readonly staged: StagedTable,
    writer: ArtifactClass,
    private readonly rejects: boolean,
  ) {
    const { onError = '', onConflict = '', datasource = '' } = context.properties;
    // An event trigger may have added columns.
    const columns = stagingColumnsOf(staged).join(', ');
    const properties = { table: qualifiedName(staged), columns, onError, onConflict, datasource };
    const reject: ArtifactContext['reject'] = (row, error) =>
      context.reject(this.#items[this.#rows.indexOf(row as Row)], this.#explained(error));
    const inner = { ref: 'postgresWriter', properties };
    this.#inner = createInner(writer, inner, changeContext(context, { reject }), context.property.where) as ItemWriter;
    this.#listed = namesIn(context.property, 'columns');
  }

  /** Null when the table exists, and the step has staged nothing for it. `writer` is postgresWriter. */
  static async ifNeeded(
    context: ArtifactContext,
    writer: ArtifactClass,
    options: PostgresWriterOptions,
  ): Promise<StagingWriter | null> {
    const { property, leftovers, step } = context;
    const db = databaseOf(context);
    const written = property.string('table').trim();
    const datasource = property.optional('datasource');
    const noted = await leftovers.list<StagedTable>(stagedTableKind);
    const own = noted.filter(({ details }) => details.written === written && details.datasource === datasource);
    const earlier = (own.find(({ details }) => details.isInUse) ?? own[0])?.details;
    if (!earlier && (await findTable(db, written))) return null;
    if (!earlier && step.resuming)
      throw rowsLost(`The step goes on from a checkpoint, but the table ${written} does not exist`);
    const { mode, onConflict, allowEmpty } = options;
    const key = namesIn(property, 'key');
    if (mode === 'update')
      throw fatal(property.invalid('createTable', 'cannot go with mode="update", which adds no rows.'));
    if (key.length === 0 && onConflict === 'update') {
      throw fatal(
        property.invalid('key', 'is required for onConflict="update", to be the primary key of the new table.'),
      );
    }
    if (earlier && earlier.key.join() !== key.join()) {
      throw fatal(
        property.invalid(
          'key',
          `was "${earlier.key.join(', ')}" when the step began. Change it back, or start the job anew.`,
        ),
      );
    }
    const { schema, target } = earlier ?? (await placeOfNewTable(db, property));
    const digest = createHash('sha256')
      .update(JSON.stringify([written, datasource]))
      .digest('hex')
      .slice(0, 8);
    const staged: StagedTable = {
      schema,
      table: `batchwright_new_${await leftovers.workId()}_${digest}`,
      datasource,
      target,
      written,
      key,
      wishes: { ...typeWishesOf(property), order: earlier?.wishes.order ?? [] },
      whenEmpty: allowEmpty ? knownHeadings(context) : [],
      layouts: own.find(({ partition }) => partition === step.partition)?.details.layouts ?? {},
      appends: mode === 'append',
      isInUse: earlier?.isInUse ?? false,
    };
    await note(context, staged);
    await makeStagingTable(context, staged);
    return new StagingWriter(context, staged, writer, options.onError === 'reject');
  }

  async open(): Promise<void> {
    await this.#inner.open?.(null);
  }

  async writeItems(items: unknown[]): Promise<void> {
    if (items.length === 0) return;
    const { context } = this;
    const cells = items.map((item) =>
      this.#unlessRefused(item, () => cellsOf(withJsonParsed(context.step, item), this.#listed)),
    );
    const sound = cells.filter((each) => each !== undefined);
    if (!sound[0]) return;
    this.#encoder ??= await this.#begin(Object.keys(sound[0]));
    this.#findKeyHeadings(sound);
    const rows = cells.map((each, index) => each && this.#unlessRefused(items[index], () => this.#rowOf(each)));
    this.#rows = rows.filter((row) => row !== undefined);
    this.#items = items.filter((_, index) => rows[index]);
    try {
      await this.#inner.writeItems(this.#rows);
    } catch (error) {
      throw this.#explained(error);
    }
  }

  async explainCommitError(error: Error): Promise<void> {
    await this.#inner.explainCommitError?.(this.#rows, error);
    this.#explained(error);
  }

  /** What it takes to read the rows is noted before the first is written. */
  async #begin(keys: readonly string[]): Promise<RowEncoder> {
    const { context, staged } = this;
    const encoder = new RowEncoder(keys);
    const order = knownHeadings(context);
    const layouts = { ...staged.layouts, [encoder.layout]: keys };
    await note(context, { ...staged, wishes: { ...staged.wishes, order }, layouts, isInUse: true });
    return encoder;
  }

  #unlessRefused<Result>(item: unknown, work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (codeOf(error) !== 'UNWRITABLE_ITEM') throw error;
      if (!this.rejects) throw Object.assign(error as Error, { item });
      this.context.reject(item, error);
      return undefined;
    }
  }

  #findKeyHeadings(items: readonly Cells[]): void {
    const { key } = this.staged;
    if (key.every((_, index) => this.#keyHeadings[index] !== undefined)) return;
    const headings = [...new Set(items.flatMap((cells) => Object.keys(cells)))];
    const columns = nameColumns(headings).map((name, index) => ({ name, heading: headings[index]! }));
    for (const [index, name] of key.entries()) {
      const [column, other] = columnsNamed(name, columns);
      const advice = other
        ? ' Write it exactly.'
        : didYouMean(name, headings) || ` Their keys are ${headings.join(', ')}.`;
      const problem = `names "${name}", which ${other ? 'could be several keys' : 'is no key'} of the items.${advice}`;
      if (!column || other) throw fatal(this.context.property.invalid('key', problem));
      this.#keyHeadings[index] = column.heading;
    }
  }

  #rowOf(cells: Cells): Row {
    const key = this.#keyHeadings.map((heading) => {
      const cell = Object.hasOwn(cells, heading!) ? cells[heading!]! : null;
      if (cell !== null && cell !== '') return textOf(cell);
      throw new BatchRuntimeError(
        'UNWRITABLE_ITEM',
        `The item has no value for "${heading}", which is in the primary key.`,
      );
    });
    return [...key, this.#encoder!.encode(cells)];
  }

  /** Users know of their own table and items, and not of the staging table and its rows. */
  #explained(error: unknown): unknown {
    if (!(error instanceof Error)) return error;
    error.message = error.message.replaceAll(this.staged.table, () => this.staged.target);
    const place = 'item' in error ? this.#rows.indexOf(error.item as Row) : -1;
    if (place >= 0) Object.assign(error, { item: this.#items[place] });
    return error;
  }
}

/** Those that the writer lists, or else those of the reader's header. */
function knownHeadings({ property, step }: ArtifactContext): readonly string[] {
  const listed = namesIn(property, 'columns');
  return listed.length > 0 ? listed : keyOrderOf(step);
}

function note({ leftovers }: ArtifactContext, staged: StagedTable): Promise<void> {
  return leftovers.note({ kind: stagedTableKind, name: `${staged.schema}.${staged.table}`, details: staged });
}

/** Quoted: those of the key, and then the cells. */
function stagingColumnsOf({ key }: StagedTable): string[] {
  return [...nameColumns(key), cellsColumn].map(quoteName);
}

async function makeStagingTable(context: ArtifactContext, staged: StagedTable): Promise<void> {
  const name = qualifiedName(staged);
  const columns = stagingColumnsOf(staged);
  const key = columns.slice(0, -1);
  const parts = columns.map((column) => `${column} text`);
  if (key.length > 0) parts.push(`primary key (${key.join(', ')})`);
  await databaseOf(context).transaction(async (db) => {
    // Partitions open at the same time.
    await db.query('select pg_advisory_xact_lock(hashtextextended($1, 0))', [name]);
    const sql = 'select from pg_tables where schemaname = $1 and tablename = $2';
    if ((await db.query(sql, [staged.schema, staged.table])).rows.length > 0) return;
    if (staged.isInUse)
      throw rowsLost(`The table ${name}, which held the rows for ${staged.written}, has been dropped`);
    await db.query(`create table ${name} (${parts.join(', ')})`);
    await keepUnpublished(db, staged);
    await addFirstRow(db, staged);
  });
}

function rowsLost(cause: string): Error {
  return fatal(
    new BatchRuntimeError('TABLE_NOT_CREATED', `${cause}, so its earlier rows are gone. Start the job anew.`),
  );
}
