import { TypedProperties } from '../artifacts/properties/typed-properties.js';
import type { Table } from '../builtins/postgres/describe-table.js';
import { KeyedQuery } from '../builtins/postgres/keyed-query.js';
import { InvalidInputError } from '../model/errors/errors.js';
import type { ExportOptions } from '../model/jobs/transfers.js';
import type { Db } from '../model/sql/db.js';
import { keyOf } from './export-key.js';
import { formatOf } from './formats.js';
import { requireTable } from './require-table.js';
import { defaultChunkSize, refusal, type Side, sideOf, type TransferPlan } from './transfer-plan.js';

const whyKey = 'Rows are read in the order of that key, so that a restart can go on from the last.';

/** Checks an export, and settles all that its options leave open. `db` has its table. */
export async function planExport(options: ExportOptions, db: Db): Promise<TransferPlan> {
  const { file, table: name, datasource } = options;
  if ((name === undefined) === (options.query === undefined)) throw refusal('Give --table or --query, but not both.');
  if (options.reader?.incremental) {
    throw refusal(
      'A mark belongs to a job, and an export has none. Use --save, and set "incremental" in the job file.',
    );
  }
  const format = formatOf(file, options.format, 'export');
  const writer = await sideOf('writer', `${format.builtin}Writer`, {
    hasFile: true,
    tuned: format.writing,
    chosen: options.writer,
  });
  const table = name === undefined ? undefined : await requireTable(db, name, '');
  const key = options.key ?? (table && (await keyOf(db, table)));
  if (key === undefined) throw keyNeeded(table);
  const chunkSize = options.chunkSize ?? defaultChunkSize;
  const reader = await sideOf('reader', 'postgresReader', {
    fixed: { query: table ? `select * from ${table.name}` : options.query, key, datasource },
    tuned: { pageSize: String(Math.min(chunkSize, defaultChunkSize)) },
    chosen: options.reader,
  });
  const jobName = options.jobName ?? `export-${name?.trim() ?? 'query'}`;
  const columns = await columnsOf(reader, db);
  // A result with no rows then has its header too, and a column such as "2027" keeps its place.
  const isListable =
    'columns' in writer.declarations && columns.every((each) => !each.includes(',') && each === each.trim());
  const forThisRun = isListable ? { columns: columns.join() } : undefined;
  return {
    kind: 'export',
    jobName,
    file,
    isGlob: false,
    chunkSize,
    maxRejects: undefined,
    reader,
    writer: { ...writer, forThisRun },
  };
}

/** It refuses a faulty query or key, and reads no row. */
async function columnsOf({ fixed, chosen }: Side, db: Db): Promise<string[]> {
  const property = new TypedProperties({ ...fixed, ...chosen }, 'export');
  const { fields } = await KeyedQuery.prepare({ property, db, datasource: () => db });
  return fields.map(({ name }) => name);
}

function keyNeeded(table: Table | undefined): Error {
  const remedy = 'Give --key, with columns that together are unique and never null';
  const message = table
    ? `${table.name} has no primary key, nor a column whose values all differ. ${remedy}` +
      (table.isView
        ? '.'
        : `, or add a key: alter table ${table.name} add row_id bigint generated always as identity primary key.`)
    : `A query has no key of its own. ${remedy}.`;
  return new InvalidInputError('KEY_NEEDED', `${message} ${whyKey}`);
}
