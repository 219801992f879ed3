import { type CompletionContext, type Db, TypedProperties } from '../../../artifacts/index.js';
import { databaseOf } from '../database-of.js';
import { describeTable, findTable, type Table } from '../describe-table.js';
import { postgresWriterProperties } from '../writing/writer-properties.js';

/** A table that the job says is to be replaced, whether or not a writer has run. */
export interface DeclaredTarget {
  readonly db: Db;
  readonly table: Table;
  readonly allowEmpty: boolean;
  readonly property: TypedProperties;
}

/** Leaves out a writer that depends on a partition's plan, and a table that `createTable` has yet to make. */
export async function declaredTargets(context: CompletionContext): Promise<DeclaredTarget[]> {
  const targets: DeclaredTarget[] = [];
  for (const values of await context.sharedWriters('postgresWriter')) {
    const property = new TypedProperties(values, 'postgresWriter');
    const { mode, allowEmpty, createTable } = postgresWriterProperties;
    const options = property.read({ mode, allowEmpty, createTable });
    if (options.mode !== 'replace') continue;
    const db = databaseOf({ ...context, property });
    const found = await (options.createTable ? findTable(db, property.string('table')) : describeTable(db, property));
    if (found) targets.push({ db, table: found, allowEmpty: options.allowEmpty, property });
  }
  return targets;
}
