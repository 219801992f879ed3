import { type ArtifactContext, BatchRuntimeError, type Db, fatal, type ItemWriter } from '../../artifacts/index.js';
import { quoted } from '../files/file-errors.js';
import type { StagingWriter } from './create/staging-writer.js';
import { databaseOf } from './database-of.js';
import type { Column, Table } from './describe-table.js';
import type { Replacement } from './replacing/replacement.js';
import { checkReplacesWithAll } from './replacing/only-new-rows.js';
import { JsonStrings } from './values/json-strings.js';
import { TypedText } from './values/typed-text.js';
import { Appender, fewRows } from './writing/appender.js';
import type { BatchWriter } from './writing/batch-writer.js';
import { DroppedRows } from './writing/dropped-rows.js';
import { Findings, type StoredFindings } from './writing/findings.js';
import { nameTheFault, nameTheKey } from './writing/name-the-fault.js';
import { acceptsRepeats, addsNothingTwice } from './writing/repeats.js';
import { isRowFault } from './writing/row-faults.js';
import type { Batch } from './writing/row-mapper.js';
import { checkSequence } from './writing/sequences.js';
import { describeTarget, type Target } from './writing/target.js';
import { Updater } from './writing/updater.js';
import { findRefusal, type Refusal, writeBisecting } from './writing/write-bisecting.js';
import { type PostgresWriterOptions, postgresWriterProperties } from './writing/writer-properties.js';

/** The findings, and for `replace` what has been staged. */
type Checkpoint = StoredFindings & { staged?: string };

/** Writes objects or arrays to a table, in the chunk's transaction, and finds the item to blame when that fails. */
export class PostgresWriter implements ItemWriter<unknown, Checkpoint> {
  static readonly declaredProperties = postgresWriterProperties;
  readonly canPipeline = true;
  readonly #context: ArtifactContext;
  readonly #db: Db;
  readonly #options: PostgresWriterOptions;
  #target!: Target;
  #dropped: DroppedRows | undefined;
  #replacement: Replacement | undefined;
  /** Takes the items in this writer's place while `createTable` has their table yet to make. */
  #staging: StagingWriter | null | undefined;
  #findings!: Findings;
  #jsonStrings!: JsonStrings;
  #batches!: BatchWriter;
  /** What has become of the current chunk's items. */
  #outcome = { added: 0, leftOut: [] as Refusal[] };

  constructor(context: ArtifactContext) {
    this.#context = context;
    this.#db = databaseOf(context);
    this.#options = context.property.read(postgresWriterProperties);
  }

  get isIdempotent(): boolean | undefined {
    if (addsNothingTwice(this.#options, this.#target?.table)) return true;
    return this.#options.allowRepeats ? undefined : false;
  }

  acceptsRepeats(): Promise<boolean> {
    return acceptsRepeats(this.#db, this.#options);
  }

  async open(checkpoint: Checkpoint | null): Promise<void> {
    checkReplacesWithAll(this.#context, this.#options);
    if (this.#options.createTable && this.#staging === undefined) {
      const { StagingWriter } = await import('./create/staging-writer.js');
      this.#staging = await StagingWriter.ifNeeded(this.#context, PostgresWriter, this.#options);
    }
    if (this.#staging) return this.#staging.open();
    this.#checkMode(checkpoint);
    this.#target ??= await describeTarget(this.#db, this.#context, this.#options);
    this.#findings = new Findings(this.#context, this.#target.table, checkpoint);
    this.#jsonStrings = new JsonStrings(this.#options.jsonStrings, this.#context.step, this.#findings);
    this.#batches = await this.#batchWriter(checkpoint);
  }

  async writeItems(items: unknown[]): Promise<void> {
    if (this.#staging) return this.#staging.writeItems(items);
    if (items.length === 0) return;
    const outcome = (this.#outcome = { added: 0, leftOut: [] as Refusal[] });
    let refusals: Refusal[] = [];
    if (this.#options.onError === 'fail') await this.#writeAll(items);
    else refusals = await writeBisecting(this.#db, this.#written, items, this.#write);
    for (const refusal of inOrderOf(items, [...refusals, ...outcome.leftOut])) {
      this.#context.reject(refusal.item, await this.#explain(refusal));
    }
    this.#replacement?.count(outcome.added);
  }

  /** A deferred constraint is checked only by the commit, and a COPY may have been sent with it. */
  async explainCommitError(items: unknown[], error: Error): Promise<void> {
    if (this.#staging) return this.#staging.explainCommitError(error);
    const table = this.#written;
    if (!isRowFault(error) || (table.deferredConstraints.length === 0 && items.length > fewRows)) return;
    const refusal = await findRefusal(this.#db, table, items, this.#write, error);
    if (refusal) Object.assign(error, { message: (await this.#explain(refusal)).message, item: refusal.item });
    else nameTheKey(error);
  }

  checkpointInfo(): Checkpoint | null {
    if (this.#staging) return null;
    const { checkpoint } = this.#findings;
    return this.#replacement ? { ...checkpoint, staged: this.#replacement.checkpoint } : checkpoint;
  }

  async close(): Promise<void> {
    if (this.#staging || !this.#context.step.drained) return;
    const { numbered, watched, listed } = this.#target;
    const given = watched.filter((column) => this.#findings.fact('given', column) !== undefined);
    if (listed && given.length > 0) this.#warnOfUnmatched(listed.filter((column) => !given.includes(column)));
    for (const [column, owner] of numbered) {
      if (!given.includes(column)) continue;
      const holder = this.#replacement ? { ...owner, table: this.#written } : owner;
      await checkSequence(this.#db, column, holder, this.#options.advanceSequences, this.#findings);
    }
    await this.#replacement?.finish(given);
  }

  /** The table that the chunks go to. */
  get #written(): Table {
    return this.#replacement?.stagingTable ?? this.#target.table;
  }

  /** Going on in another mode would lose the rows that the step has committed. */
  #checkMode(checkpoint: Checkpoint | null): void {
    const { step, property } = this.#context;
    const replaced = checkpoint?.staged !== undefined;
    if (!step.resuming || replaced === (this.#options.mode === 'replace')) return;
    const problem = `the step was begun ${replaced ? 'with' : 'without'} mode="replace". Restart it so, or start the job anew.`;
    throw fatal(new BatchRuntimeError('WRITERS_CHANGED', `${property.where}: ${problem}`));
  }

  async #batchWriter(checkpoint: Checkpoint | null): Promise<BatchWriter> {
    const db = this.#db;
    const context = this.#context;
    const options = this.#options;
    const findings = this.#findings;
    const { table, conflict } = this.#target;
    const parts = { db, table, conflict, findings, typedText: new TypedText(table, options, findings) };
    if (options.mode === 'update') return new Updater({ ...parts, context });
    if (options.mode === 'replace') {
      const { Replacement } = await import('./replacing/replacement.js');
      this.#replacement ??= await Replacement.prepare(db, context, options, this.#target);
      return this.#replacement.open(checkpoint?.staged, parts);
    }
    const dropped = (this.#dropped ??= await DroppedRows.of(db, context, table));
    return new Appender({
      ...parts,
      dropped,
      property: context.property,
      mayCopyWithCommit: options.onError === 'fail',
    });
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
          : await findRefusal(this.#db, this.#written, items, this.#write, error);
      if (refusal) throw Object.assign(await this.#explain(refusal), { item: refusal.item });
      // A sequence that lags gives other values when the rows are tried again.
      nameTheKey(error as Error);
      throw error;
    }
  }

  /** Adds to the outcome only at its end, since a part that fails is undone and comes again in halves. */
  readonly #write = async (items: readonly unknown[]): Promise<void> => {
    const { table, watched } = this.#target;
    const batches = this.#rowsOf(items);
    const leftOut: Refusal[] = [];
    let added = 0;
    let first = 0;
    if (!table.readsArrayNulls) await this.#db.query('set local array_nulls = on');
    for (const batch of batches) {
      const outcome = await this.#batches.write(batch, batches);
      added += outcome.added;
      for (const { place, error } of outcome.leftOut) leftOut.push({ item: items[first + place], error });
      first += batch.rows.length;
      for (const column of watched) {
        if (batch.columns.includes(column)) this.#findings.note('given', column);
      }
    }
    if (!table.readsArrayNulls) await this.#db.query('set local array_nulls = off');
    this.#outcome.added += added;
    for (const refusal of leftOut) this.#outcome.leftOut.push(refusal);
  };

  #rowsOf(items: readonly unknown[]): Batch[] {
    const batches = this.#target.mapper.toBatches(items);
    this.#jsonStrings.read(batches, items);
    return batches;
  }

  async #explain({ item, error }: Refusal): Promise<Error> {
    await nameTheFault(this.#db, this.#target.table, error, () => this.#rowsOf([item])[0]!);
    return error as Error;
  }

  #warnOfUnmatched(columns: readonly Column[]): void {
    const ignored = [...this.#target.mapper.ignoredKeys].map(quoted).join(', ');
    const problem =
      `is listed in postgresWriter's "columns", but no item has it, so nothing was written to it.` +
      (ignored === '' ? '' : ` The items' other keys are ${ignored}: rename one in a processor, if it is meant.`);
    for (const column of columns) this.#findings.warn('UNMATCHED_COLUMN', column, problem);
  }
}

function inOrderOf(items: readonly unknown[], refusals: Refusal[]): Refusal[] {
  if (refusals.length < 2) return refusals;
  const places = new Map(items.map((item, place) => [item, place]));
  return refusals.sort((one, other) => places.get(one.item)! - places.get(other.item)!);
}
