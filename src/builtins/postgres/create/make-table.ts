import {
  BatchRuntimeError,
  codeOf,
  type CompletionContext,
  type Db,
  didYouMean,
  type LeftoverKind,
  messageOf,
  TypedProperties,
} from '../../../artifacts/index.js';
import { findTable, type Table } from '../describe-table.js';
import { databaseAt, leftoverTable, qualifiedName } from '../leftover-table.js';
import { columnList, columnsNamed, quoteName } from '../names.js';
import { CopyEncoder } from '../writing/copy-encoder.js';
import { type Cell, textOf } from './cells.js';
import { nameColumns } from './column-names.js';
import { addFirstRow, hasFirstRow } from './first-row.js';
import { typeWishesOf } from './new-table-properties.js';
import { cellsColumn, type StagedTable } from './staged-table.js';
import { decodeRow, type StoredRow } from './stored-rows.js';
import { ddlOf } from './table-ddl.js';
import { maxColumns, type NewColumn, TableSurvey } from './table-survey.js';

/** Rows are fetched in pages of about this many characters. */
const pageLength = 200_000;
const uniqueViolation = '23505';

/** A staging table, whose rows move to a new table when their step completes. */
export const stagedTable: LeftoverKind<StagedTable> = {
  remove: (leftover, context) => leftoverTable.remove(leftover, context),
  async complete(leftovers, context) {
    for (const name of new Set(leftovers.map((each) => each.name))) {
      const notes = leftovers.filter((each) => each.name === name).map(({ details }) => details);
      const layouts = Object.fromEntries(notes.flatMap((each) => Object.entries(each.layouts)));
      const staged = {
        ...(notes.find(({ isInUse }) => isInUse) ?? notes.find(({ whenEmpty }) => whenEmpty.length > 0) ?? notes[0]!),
        layouts,
      };
      await makeTable(await asItIsNow(staged, context), context);
    }
  },
};

/** A restart that only answers a question about the types opens no writer, if every partition has completed. */
async function asItIsNow(staged: StagedTable, context: CompletionContext): Promise<StagedTable> {
  if (context.partitions === null) return staged;
  const writers = await context.writerProperties('postgresWriter');
  const own = writers.length === 1 ? writers[0] : writers.find((each) => each.table?.trim() === staged.written);
  if (!own) return staged;
  const { dateFormat, decimalSeparator, textColumns } = typeWishesOf(new TypedProperties(own, 'postgresWriter'));
  const { wishes } = staged;
  return {
    ...staged,
    wishes: {
      order: wishes.order,
      dateFormat: dateFormat ?? wishes.dateFormat,
      decimalSeparator: decimalSeparator ?? wishes.decimalSeparator,
      textColumns: textColumns.length > 0 ? textColumns : wishes.textColumns,
    },
  };
}

/** Leaves no item in the staging table, so that a second call finds nothing to do. */
async function makeTable(staged: StagedTable, context: CompletionContext): Promise<void> {
  const db = databaseAt(staged, context);
  const target = qualifiedName({ schema: staged.schema, table: staged.target });
  // Another execution may be about to make the same table.
  await db.query('select pg_advisory_xact_lock(hashtextextended($1, 0))', [target]);
  if (!(await hasFirstRow(db, staged))) {
    throw notCreated(staged, `${qualifiedName(staged)}, which held its rows, has been emptied. Start the job anew.`);
  }
  const existing = await findTable(db, target);
  const surveyed = await survey(db, staged);
  if (surveyed.length === 0 && existing) return;
  const columns = surveyed.length > 0 ? surveyed : columnsOfHeader(staged, context);
  const key = staged.key.map((name) => columnCalled(staged, 'key', name, columns));
  for (const name of staged.wishes.textColumns) columnCalled(staged, 'textColumns', name, columns);
  raiseDoubts(staged, columns, context);
  if (existing) requireSameColumns(staged, existing, columns);
  const ddl = existing ? undefined : await ddlOf(db, [staged.schema, staged.target], columns, key);
  if (ddl) await db.query(ddl);
  await moveRows(db, staged, existing ?? (await findTable(db, target))!, columns);
  if (ddl) context.log.info({ createdTable: staged.written }, ddl);
}

async function survey(db: Db, staged: StagedTable): Promise<NewColumn[]> {
  const survey = new TableSurvey(staged.wishes);
  for await (const page of pagesOf(db, staged)) {
    for (const row of page) survey.add(row);
    if (survey.width > maxColumns) {
      throw notCreated(
        staged,
        `the items have more than ${maxColumns} different keys. Nest them in a processor, and start the job anew.`,
      );
    }
  }
  return survey.columns();
}

function columnsOfHeader(staged: StagedTable, context: CompletionContext): NewColumn[] {
  const { whenEmpty, written } = staged;
  if (whenEmpty.length === 0) {
    throw notCreated(
      staged,
      'no item was written, so its columns are unknown. Start the job anew with an input that has records.',
    );
  }
  const message = `No item was written, so every column of ${written} is text. For other types, drop it and load an input that has records.`;
  context.warn('TYPES_UNKNOWN', message);
  return nameColumns(whenEmpty).map((name, index) => ({ heading: whenEmpty[index]!, name, type: 'text' }));
}

function columnCalled(staged: StagedTable, property: string, name: string, columns: readonly NewColumn[]): NewColumn {
  const [column] = columnsNamed(name, columns);
  if (column) return column;
  const names = columns.map((each) => each.name);
  const advice = didYouMean(name, names) || ` They are ${names.join(', ')}.`;
  throw notCreated(staged, `postgresWriter's "${property}" names "${name}", which is none of its columns.${advice}`);
}

function raiseDoubts({ written }: StagedTable, columns: readonly NewColumn[], context: CompletionContext): void {
  const doubts = columns.flatMap(({ heading, doubt }) =>
    doubt ? { ...doubt, message: `The column "${heading}" ${doubt.problem}` } : [],
  );
  const questions = doubts.filter(({ isFatal }) => isFatal);
  if (questions[0]) {
    const outcome = `The table ${written} has not been made. A restart makes it without reading the input again.`;
    throw new BatchRuntimeError(questions[0].code, [...questions.map(({ message }) => message), outcome].join(' '));
  }
  for (const { code, message } of doubts) context.warn(code, message);
}

function requireSameColumns(staged: StagedTable, table: Table, columns: readonly NewColumn[]): void {
  const shortNames: Record<string, string> = {
    'timestamp without time zone': 'timestamp',
    'timestamp with time zone': 'timestamptz',
    'time without time zone': 'time',
  };
  const fits = ({ name, type }: NewColumn): boolean =>
    table.columns.some((each) => each.name === name && (shortNames[each.declaredType] ?? each.declaredType) === type);
  if (staged.appends && table.takesCopy && columns.every(fits)) return;
  throw notCreated(
    staged,
    'something else has made it since the step began. Start the job anew to load that table, or drop it and restart.',
  );
}

async function moveRows(db: Db, staged: StagedTable, table: Table, columns: readonly NewColumn[]): Promise<void> {
  const described = columns.map(({ name }) => table.columns.find((each) => each.name === name)!);
  const sql = `copy ${table.name} (${columnList(columns)}) from stdin`;
  const encoder = new CopyEncoder();
  for await (const page of pagesOf(db, staged)) {
    let layout = { keys: [] as readonly string[], places: [] as number[] };
    const rows = page.map(({ keys, cells }) => {
      if (keys !== layout.keys) layout = { keys, places: columns.map(({ heading }) => keys.indexOf(heading)) };
      return layout.places.map((place, index) => valueOf(cells[place] ?? null, columns[index]!));
    });
    await db.copyFrom(sql, encoder.encode(described, [rows])).catch((error: unknown) => {
      if (codeOf(error) !== uniqueViolation) throw error;
      const problem = `${messageOf(error)}. ${(error as { detail?: string }).detail ?? ''}`;
      throw notCreated(
        staged,
        `${problem} If keys differ only in their spelling, list the key in postgresWriter's "textColumns".`,
      );
    });
  }
  await db.query(`truncate ${qualifiedName(staged)}`);
  await addFirstRow(db, staged);
}

function valueOf(cell: Cell, { spell }: NewColumn): string | null {
  if (cell === null) return null;
  return spell && typeof cell === 'string' && cell !== '' ? spell(cell) : textOf(cell);
}

async function* pagesOf(db: Db, staged: StagedTable): AsyncIterable<StoredRow[]> {
  // The second pass over a large table would otherwise begin where the first has ended, and reorder the rows.
  await db.query('set local synchronize_seqscans = off');
  const column = quoteName(cellsColumn);
  await db.query(
    `declare staged no scroll cursor for select ${column} as cells from ${qualifiedName(staged)} where ${column} is not null`,
  );
  for (let count = 10; ;) {
    const { rows } = await db.query<{ cells: string }>(`fetch ${count} from staged`, undefined, { text: true });
    if (rows.length === 0) break;
    yield rows.map(({ cells }) => decodeRow(cells, staged.layouts) ?? refuseRow(staged));
    const length = rows.reduce((sum, { cells }) => sum + cells.length, 0);
    count = Math.min(count * 4, Math.ceil((rows.length * pageLength) / length));
  }
  await db.query('close staged');
}

function refuseRow(staged: StagedTable): never {
  throw notCreated(staged, 'its staging table has a row that the step has no note of. Start the job anew.');
}

function notCreated({ written }: StagedTable, reason: string): Error {
  return new BatchRuntimeError('TABLE_NOT_CREATED', `The table ${written} cannot be made: ${reason}`);
}
