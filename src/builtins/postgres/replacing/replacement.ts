import { randomBytes } from 'node:crypto';
import { type ArtifactContext, BatchRuntimeError, type Db, fatal } from '../../../artifacts/index.js';
import type { Column, Table } from '../describe-table.js';
import { Appender, type AppenderParts, keyWithoutIndex } from '../writing/appender.js';
import type { BatchWriter } from '../writing/batch-writer.js';
import { isWholeKey } from '../writing/conflict.js';
import { DroppedRows } from '../writing/dropped-rows.js';
import type { Target } from '../writing/target.js';
import type { PostgresWriterOptions } from '../writing/writer-properties.js';
import { EarlyChecks } from './early-checks.js';
import { type FinishedLoad, type StagedLoad, stagedLoadKind } from './staged-load.js';
import { stagingNameFor, StagingTable } from './staging-table.js';
import { describeReplaceable, type TableShape } from './table-shape.js';

/** A writer's share of a staging table. Partitions have one each, and so have the writers of a group. */
interface Share {
  readonly staging: string;
  readonly id: string;
  rows: number;
}

const mayCreateSql = `
  select has_schema_privilege(oid, 'create') and has_schema_privilege(oid, 'usage') as allowed
  from pg_namespace where nspname = $1`;

/** A writer's side of `mode="replace"`: it stages the rows, and leaves the swap to the step's end. */
export class Replacement {
  #share!: Share;

  private constructor(
    private readonly context: ArtifactContext,
    private readonly options: PostgresWriterOptions,
    private readonly target: Target,
    private readonly shape: TableShape,
    private readonly staging: StagingTable,
  ) {}

  /** Refuses now what would fail the swap, and notes the staging table before it is made. */
  static async prepare(
    db: Db,
    context: ArtifactContext,
    options: PostgresWriterOptions,
    target: Target,
  ): Promise<Replacement> {
    const { table } = target;
    const { property, leftovers } = context;
    const shape = await describeReplaceable(db, table, property);
    if (options.key !== undefined && options.onConflict === 'fail' && !isWholeKey(target.table, target.conflict)) {
      throw keyWithoutIndex(table, property);
    }
    const { stagingSchema: schema = shape.schema, datasource } = options;
    const [found] = (await db.query<{ allowed: string }>(mayCreateSql, [schema], { text: true })).rows;
    if (found?.allowed !== 't') {
      const problem = found ? `this role may not create one in "${schema}"` : `there is no schema "${schema}"`;
      const message = `must name a schema for the staging table of mode="replace": ${problem}. Name another, or grant CREATE.`;
      throw fatal(property.invalid('stagingSchema', message));
    }
    const place = { schema, datasource, table: stagingNameFor(await leftovers.workId(), table) };
    const replacement = new Replacement(context, options, target, shape, new StagingTable(db, place, table, shape));
    await replacement.#note(replacement.staging.name);
    return replacement;
  }

  get stagingTable(): Table {
    return this.staging.description;
  }

  get checkpoint(): string {
    return JSON.stringify(this.#share);
  }

  /** Gives the writer of batches. `parts` are as they would be for the target. */
  async open(
    checkpoint: string | undefined,
    parts: Pick<AppenderParts, 'db' | 'conflict' | 'findings' | 'typedText'>,
  ): Promise<BatchWriter> {
    const { context, staging, shape, options } = this;
    const { table } = this.target;
    await this.#resume(checkpoint);
    await staging.bringUpToDate();
    const isSwapped = (await staging.label())?.isSwapped;
    const appender = new Appender({
      ...parts,
      table: this.stagingTable,
      conflict: { ...parts.conflict, countsAdded: true },
      dropped: new DroppedRows(parts.db, context, table),
      property: context.property,
      mayCopyWithCommit: false,
    });
    const checks = new EarlyChecks({ ...parts, table, shape, context, rejects: options.onError === 'reject' });
    return {
      async write(batch, chunk) {
        if (isSwapped) throw alreadyReplaced(table);
        const outcome = await appender.write(batch, chunk).catch((error: unknown) => {
          throw staging.blameTarget(error);
        });
        await checks.check(batch, chunk);
        return outcome;
      },
    };
  }

  /** For rows that have been added to the staging table, and go back only with the checkpoint. */
  count(rows: number): void {
    this.#share.rows += rows;
  }

  /** Says what the swap must find. */
  finish(given: readonly Column[]): Promise<void> {
    const { options, target } = this;
    const key = options.key !== undefined && isWholeKey(target.table, target.conflict) ? target.conflict.key : [];
    return this.#note(`${this.staging.name} (${this.#share.id})`, {
      rows: this.#share.rows,
      given: given.map(({ name }) => name),
      key: key.map(({ name }) => name),
      allowEmpty: options.allowEmpty,
    });
  }

  async #resume(checkpoint: string | undefined): Promise<void> {
    const { staging, context } = this;
    this.#share =
      checkpoint === undefined
        ? { staging: staging.name, id: randomBytes(4).toString('hex'), rows: 0 }
        : (JSON.parse(checkpoint) as Share);
    if (this.#share.staging !== staging.name) {
      const problem =
        'the step was begun with another table or stagingSchema. Restart with that, or start the job anew.';
      throw fatal(new BatchRuntimeError('WRITERS_CHANGED', `${context.property.where}: ${problem}`));
    }
    if (this.#share.rows > 0 && !(await staging.label())) throw staging.lost(this.#share.rows, undefined);
  }

  #note(name: string, finished?: FinishedLoad): Promise<void> {
    const details: StagedLoad = { ...this.staging.place, target: this.target.table.name, finished };
    return this.context.leftovers.note({ kind: stagedLoadKind, name, details });
  }
}

/** A reader of the table itself would find the new rows, and a second swap would have them twice. */
function alreadyReplaced(table: Table): Error {
  const message =
    `${table.name} has its new rows: the step was cut off just after it had replaced them. Its reader has now found ` +
    'further items, which were not written. Abandon this execution, and start the job anew if those belong in the table.';
  return fatal(new BatchRuntimeError('ALREADY_REPLACED', message));
}
