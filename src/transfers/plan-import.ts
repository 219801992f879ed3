import type { Files } from '../builtins/files/storage/files.js';
import { findTable, type Table } from '../builtins/postgres/describe-table.js';
import type { ImportOptions } from '../model/jobs/transfers.js';
import type { Db } from '../model/sql/db.js';
import { findInput } from './find-input.js';
import { formatOf } from './formats.js';
import { requireTable } from './require-table.js';
import { defaultChunkSize, refusal, sideOf, type TransferPlan } from './transfer-plan.js';

/** A replacement that lacks rows would destroy good ones, and an update is meant to meet rows that the table lacks. */
const defaultMaxRejects = { append: 1000, replace: 0, update: undefined };
/** A file of which most is bad is the wrong file, or is read in the wrong way, however short it is. */
const defaultRejectPercent = 50;
/** Where many rejects are expected, there must still be something to show for the import. */
const lenientRejectPercent = 99;

/** Checks an import, and settles all that its options leave open. `db` has its table. */
export async function planImport(options: ImportOptions, db: Db, files: Files): Promise<TransferPlan> {
  const { file, table, create, key, datasource, mode = 'append' } = options;
  if (!table?.trim()) throw refusal('Name the table to load, with --table.');
  if (create && mode === 'update')
    throw refusal('--mode update changes only existing rows, so it cannot go with --create.');
  const format = formatOf(file, options.format, 'import');
  const maxRejects = options.maxRejects ?? defaultMaxRejects[mode];
  const onError = maxRejects === 0 ? 'fail' : 'reject';
  const input = await findInput(file, files);
  const needsElement = format.builtin === 'xml' && options.reader?.element === undefined;
  const element = needsElement ? await elementOf(input.first, options.reader?.encoding, files) : undefined;
  // An export to CSV guards formulas, and its import must give the values back.
  const undoesGuards = format.builtin === 'csv' && options.reader?.escapeFormulas === undefined;
  const reader = await sideOf('reader', `${format.builtin}Reader`, {
    hasFile: true,
    tuned: { ...format.reading, ...(undoesGuards && { escapeFormulas: 'true', warnOfGuards: 'true' }), onError },
    chosen: { element, ...options.reader },
  });
  const writer = await sideOf('writer', 'postgresWriter', {
    fixed: { table, datasource, mode: options.mode, key, createTable: create ? 'true' : undefined },
    tuned: { onError, onConflict: key !== undefined && mode === 'append' ? 'update' : undefined },
    chosen: options.writer,
  });
  const existing = create ? await findTable(db, table) : await requireTable(db, table, ' Add --create to make it.');
  const chunkSize = options.chunkSize ?? defaultChunkSize;
  const jobName = options.jobName ?? `import-${table.trim()}`;
  const { isGlob } = input;
  const appends = mode === 'append';
  const percent = appends && options.maxRejects === undefined ? defaultRejectPercent : lenientRejectPercent;
  const rejectPercent = maxRejects === 0 ? undefined : percent;
  const { onConflict = 'fail' } = { ...writer.tuned, ...writer.chosen };
  const mayDouble = appends && onConflict === 'fail' && !!existing && (await hasRows(db, existing));
  // A second record with one key would be taken for an update, though a new table's key may just be wrong.
  const forThisRun = appends && !existing ? { onConflict: 'fail', allowEmpty: 'true' } : undefined;
  const limits = { chunkSize, maxRejects, rejectPercent };
  return { kind: 'import', jobName, file, isGlob, ...limits, mayDouble, reader, writer: { ...writer, forThisRun } };
}

/** A role may be allowed to add rows and not to see them. */
async function hasRows(db: Db, { oid, name }: Table): Promise<boolean> {
  const sql = `select from pg_class where oid = $1::oid and has_table_privilege(oid, 'select') and not relrowsecurity`;
  const seesAll = (await db.query(sql, [oid])).rows.length > 0;
  return !seesAll || (await db.query(`select from ${name} limit 1`)).rows.length > 0;
}

async function elementOf(path: string, encoding: string | undefined, files: Files): Promise<string> {
  return (await import('./record-element.js')).findRecordElement(path, encoding, files);
}
