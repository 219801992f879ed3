import type { Files } from '../builtins/files/storage/files.js';
import { findTable } from '../builtins/postgres/describe-table.js';
import type { ImportOptions } from '../model/jobs/transfers.js';
import type { Db } from '../model/sql/db.js';
import { findInput } from './find-input.js';
import { formatOf } from './formats.js';
import { requireTable } from './require-table.js';
import { defaultChunkSize, refusal, sideOf, type TransferPlan } from './transfer-plan.js';

/** A replacement that lacks rows would destroy good ones, and an update is meant to meet rows that the table lacks. */
const defaultMaxRejects = { append: 1000, replace: 0, update: undefined };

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
  const reader = await sideOf('reader', `${format.builtin}Reader`, {
    hasFile: true,
    tuned: { ...format.reading, onError },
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
  // A second record with one key would be taken for an update, though a new table's key may just be wrong.
  const forThisRun = !existing && writer.tuned.onConflict ? { onConflict: 'fail' } : undefined;
  return { kind: 'import', jobName, file, isGlob, chunkSize, maxRejects, reader, writer: { ...writer, forThisRun } };
}

async function elementOf(path: string, encoding: string | undefined, files: Files): Promise<string> {
  return (await import('./record-element.js')).findRecordElement(path, encoding, files);
}
