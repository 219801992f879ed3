import { type ArtifactContext, type Db, fatal, type TypedProperties } from '../../../artifacts/index.js';
import { type Column, describeTable, type Table } from '../describe-table.js';
import { listedColumns } from '../listed-columns.js';
import type { TableColumn } from '../view-columns.js';
import { type Conflict, conflictOn } from './conflict.js';
import { RowMapper } from './row-mapper.js';
import { numberedColumns } from './sequences.js';
import type { PostgresWriterOptions } from './writer-properties.js';

/** The writer's properties, as they apply to its table. */
export interface Target {
  readonly table: Table;
  readonly conflict: Conflict;
  readonly listed: readonly Column[] | undefined;
  readonly mapper: RowMapper;
  readonly numbered: ReadonlyMap<Column, TableColumn>;
  /** The columns of which it matters in the end whether any item had them. */
  readonly watched: readonly Column[];
}

export async function describeTarget(
  db: Db,
  context: ArtifactContext,
  options: PostgresWriterOptions,
): Promise<Target> {
  const table = await describeTable(db, context.property);
  const conflict = conflictOf(table, context, options);
  const listed = options.columns === undefined ? undefined : writableColumns(table, context.property);
  const mapper = new RowMapper(table, listed, conflict.action !== 'update');
  const numbered = await numberedColumns(db, table);
  if (options.mode === 'update') {
    const unlisted = listed && conflict.key.find((column) => !listed.includes(column));
    if (unlisted) throw fatal(context.property.invalid('columns', `lacks the key "${unlisted.name}". Add it.`));
    for (const column of conflict.key) numbered.delete(column);
  }
  const watched = options.mode === 'replace' ? table.columns : (listed ?? [...numbered.keys()]);
  return { table, conflict, listed, mapper, numbered, watched };
}

function writableColumns(table: Table, property: TypedProperties): Column[] {
  const columns = listedColumns(property, 'columns', table.columns, table.name);
  const generated = columns.find((column) => column.generated);
  if (!generated) return columns;
  throw fatal(property.invalid('columns', `names "${generated.name}", which Postgres generates. Leave it out.`));
}

function conflictOf(table: Table, { property, warn }: ArtifactContext, options: PostgresWriterOptions): Conflict {
  const { mode, onConflict } = options;
  if (mode === 'update' && onConflict === 'ignore') {
    throw fatal(property.invalid('onConflict', 'is "ignore", so mode="update" would change nothing. Leave it out.'));
  }
  const action = mode === 'update' ? 'update' : onConflict;
  const key =
    options.key === undefined
      ? table.columns.filter((column) => column.inPrimaryKey)
      : listedColumns(property, 'key', table.columns, table.name);
  if (action === 'update' && key.length === 0) {
    const setting = mode === 'update' ? 'mode' : 'onConflict';
    throw fatal(
      property.invalid('key', `is required for ${setting}="update", because ${table.name} has no primary key.`),
    );
  }
  if (action === 'ignore' && table.conflictsWithNothing && key.length === 0) {
    const problem =
      `onConflict="ignore" has no effect, because ${table.name} has no unique index. ` +
      'Every item is added, and will be again on every run. Give the table a primary key or a unique index.';
    warn('MISSING_KEY', problem);
  }
  return { ...conflictOn(table, action, key), onlyUpdates: mode === 'update' };
}
