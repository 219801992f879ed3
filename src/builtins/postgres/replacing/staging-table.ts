import { createHash } from 'node:crypto';
import { BatchRuntimeError, type Db, fatal } from '../../../artifacts/index.js';
import type { Table } from '../describe-table.js';
import { keepUnpublished } from '../keep-unpublished.js';
import { qualifiedName, type TablePlace } from '../leftover-table.js';
import { columnList, quoteName } from '../names.js';
import type { PostgresError } from '../writing/row-faults.js';
import type { TableShape } from './table-shape.js';

/** What a staging table's comment holds. It commits with the table, in whichever database that is. */
interface Label {
  /** A digest of the target's definition when the table was made. */
  readonly shape?: string;
  /** Whether its rows have replaced the target's. */
  readonly isSwapped: boolean;
}

/** The same for all partitions and restarts of a step's work on one table, and for nothing else. */
export function stagingNameFor(workId: string, target: Table): string {
  return `batchwright_staging_${digestOf([workId, target.name])}`;
}

/** A table like the target, which holds the new rows until they replace the old. */
export class StagingTable {
  /** Quoted and qualified. */
  readonly name: string;

  constructor(
    private readonly db: Db,
    readonly place: TablePlace,
    private readonly target: Table,
    private readonly shape: TableShape,
  ) {
    this.name = qualifiedName(place);
  }

  /** For the code that writes to any table. It has the target's own columns, and nothing that COPY would mind. */
  get description(): Table {
    const plain = { takesCopy: true, hasRowSecurity: false, interceptsRows: false, refersToItself: false };
    return { ...this.target, ...plain, name: this.name, deferredConstraints: [] };
  }

  /** Undefined when the table does not exist. */
  async label(): Promise<Label | undefined> {
    const { rows } = await this.db.query<{ comment: string | null }>(
      `select obj_description(c.oid, 'pg_class') as comment from pg_class c join pg_namespace n on n.oid = relnamespace
       where nspname = $1 and relname = $2`,
      [this.place.schema, this.place.table],
    );
    if (!rows[0]) return undefined;
    const [, shape, swapped] = /^Shape (\w+)\.( Swapped in)?/.exec(rows[0].comment ?? '') ?? [];
    return { shape, isSwapped: swapped !== undefined };
  }

  async count(): Promise<number> {
    const { rows } = await this.db.query<{ count: string }>(`select count(*) from ${this.name}`, [], { text: true });
    return Number(rows[0]!.count);
  }

  /** Makes the table, or makes it anew with its rows if the target was altered, as it may be to take a refused row. */
  async bringUpToDate(): Promise<void> {
    if ((await this.label())?.shape === this.#digest) return;
    // Partitions begin at the same time.
    await this.db.query(`select pg_advisory_xact_lock('pg_class'::regclass::int, hashtext($1))`, [this.name]);
    const label = await this.label();
    if (label?.shape === this.#digest) return;
    if (label) await this.#rebuild();
    else await this.#create();
    await this.#run(this.#indexStatements);
    await this.#comment(label?.isSwapped ?? false);
  }

  markSwapped(): Promise<void> {
    return this.#comment(true);
  }

  /** Words an error about this table as the target would have. */
  blameTarget(error: unknown): unknown {
    if (!(error instanceof Error)) return error;
    const names = new RegExp(`${this.place.table}(?:_(\\d+))?`, 'g');
    const reword = (text: string): string =>
      text
        .replaceAll(this.name, () => this.target.name)
        .replace(names, (_, index?: string) => (index ? this.shape.indexes[Number(index)]!.name : this.shape.name));
    const fields = error as PostgresError & { table?: string };
    for (const field of ['message', 'stack', 'constraint', 'table'] as const) {
      if (typeof fields[field] === 'string') fields[field] = reword(fields[field]);
    }
    return error;
  }

  /** `found` is undefined when the table is gone. */
  lost(expected: number, found: number | undefined): Error {
    const state = found === undefined ? 'is gone' : `has ${found}`;
    const message =
      `The step has put ${expected} rows for ${this.target.name} into ${this.name}, which ${state}. ` +
      'The table has not been changed for that. Abandon this execution, and start the job anew.';
    return fatal(new BatchRuntimeError('STAGING_LOST', message));
  }

  get #digest(): string {
    const { definitions, notNullColumns, indexes, sequenceDefaults } = this.shape;
    return digestOf([definitions, notNullColumns, indexes, sequenceDefaults, this.target.interceptsRows]);
  }

  async #create(): Promise<void> {
    const { name, target, shape } = this;
    // The target's triggers may mend a row before it is checked.
    const checks = target.interceptsRows ? '' : 'including constraints';
    const nullable = target.interceptsRows ? shape.notNullColumns : [];
    const changes = [
      // With no policy, this keeps the rows from all but the owner, whatever the schema grants by default.
      'enable row level security',
      ...nullable.map((column) => `alter ${quoteName(column)} drop not null`),
      ...shape.sequenceDefaults.map(({ column, expression }) => `alter ${quoteName(column)} set default ${expression}`),
    ];
    await this.#run([
      `create table ${name} (like ${target.name} including defaults including generated ${checks})`,
      `alter table ${name} ${changes.join(', ')}`,
    ]);
    await keepUnpublished(this.db, this.place);
  }

  async #rebuild(): Promise<void> {
    const { rows, fields } = await this.db.query(`select * from ${this.name} limit 1`);
    const had = fields.map(({ name }) => name);
    if (rows.length > 0) this.#refuseRenaming(had);
    const table = `${this.place.table}_old`;
    const old = qualifiedName({ ...this.place, table });
    await this.db.query(`alter table ${this.name} rename to ${table}`);
    await this.#create();
    const kept = this.target.columns.filter(({ name, generated }) => !generated && had.includes(name));
    await this.#run([
      `insert into ${this.name} (${columnList(kept)})
       select ${kept.map(({ name, castType }) => `${quoteName(name)}::${castType}`).join(', ')} from ${old}`,
      `drop table ${old}`,
    ]);
  }

  /** The staged values of a renamed column would be dropped, and its new name would get none. */
  #refuseRenaming(had: readonly string[]): void {
    const { name: target, columns } = this.target;
    const lost = had.find((name) => !columns.some((column) => column.name === name));
    const gained = columns.find(({ name, generated }) => !generated && !had.includes(name));
    if (lost === undefined || !gained) return;
    const message =
      `The old rows stay in ${target}: since the step began, it has lost the column "${lost}" and gained ` +
      `"${gained.name}", which may be the same one. Undo that and restart, or start the job anew.`;
    throw fatal(new BatchRuntimeError('NOT_REPLACED', message));
  }

  /** None is deferred, so that a duplicate is found with its line. */
  get #indexStatements(): string[] {
    return this.shape.indexes.map(({ isExclusion, definition }, index) => {
      const name = `${this.place.table}_${index}`;
      return isExclusion
        ? `alter table ${this.name} add constraint ${name} ${definition}`
        : `create unique index ${name} on ${this.name} ${definition}`;
    });
  }

  async #comment(isSwapped: boolean): Promise<void> {
    const state = isSwapped ? ' Swapped in.' : '';
    const advice = 'batchwright drops this table when its step completes, or its execution is abandoned or purged.';
    await this.db.query(`comment on table ${this.name} is 'Shape ${this.#digest}.${state} ${advice}'`);
  }

  async #run(statements: readonly string[]): Promise<void> {
    for (const statement of statements) await this.db.query(statement);
  }
}

function digestOf(parts: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 20);
}
