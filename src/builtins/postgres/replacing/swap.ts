import { BatchRuntimeError, codeOf, type CompletionContext, type Db, messageOf } from '../../../artifacts/index.js';
import type { Table } from '../describe-table.js';
import { warnOfDroppedRows } from '../writing/dropped-rows.js';
import { isRowFault, type PostgresError } from '../writing/row-faults.js';
import type { FinishedLoad } from './staged-load.js';
import { SwapSql } from './swap-sql.js';
import type { TableShape } from './table-shape.js';

/** A locked table, and all that the step has staged for it. */
export interface ReadyTable {
  readonly table: Table;
  readonly shape: TableShape;
  /** SQL for the new rows. */
  readonly source: string;
  readonly load: FinishedLoad;
}

/** Numbers of rows. */
interface Changes {
  readonly removed: number;
  readonly changed: number;
  readonly added: number;
}

interface Planned extends ReadyTable {
  readonly sql: SwapSql;
  readonly expected: Changes;
}

const brokenForeignKey = /^(23503|23001)$/;
const keyAdvice = ` If the items lack the columns that are referred to, set "key" to unique ones that they have.`;

/** Replaces the rows of some tables of one database. It is one statement, at whose end the foreign keys are checked. */
export async function swap(db: Db, tables: readonly ReadyTable[], context: CompletionContext): Promise<void> {
  const plans: Planned[] = [];
  for (const ready of tables) plans.push(await plan(db, ready));
  for (const each of plans) await refuseCascades(db, each, plans);
  const done = await change(db, plans);
  for (const [index, each] of plans.entries()) await verify(db, each, done[index]!, context);
}

async function plan(db: Db, ready: ReadyTable): Promise<Planned> {
  const { table, shape, source, load } = ready;
  const sql = new SwapSql(table, shape, source, load);
  if (sql.keepsRows && load.rows > 0) await db.query(`analyze ${source}`);
  const { stored, kept, outdated } = await numbersOf<'stored' | 'kept' | 'outdated'>(db, sql.survey);
  return { ...ready, sql, expected: { removed: stored - kept, changed: outdated, added: load.rows - kept } };
}

/** The table's lock keeps out new references meanwhile. The children in a table that is replaced too are its new rows. */
async function refuseCascades(db: Db, { table, shape, sql }: Planned, all: readonly Planned[]): Promise<void> {
  for (const foreignKey of shape.incoming.filter(({ cascades }) => cascades)) {
    const { name, child, parentColumns, isVisible } = foreignKey;
    const children = all.find((each) => each.table.name === child)?.source ?? child;
    const [doomed] = (await db.query<{ key: string }>(sql.doomedParent(foreignKey, isVisible ? children : undefined)))
      .rows;
    if (!doomed) continue;
    const referrers = isVisible ? `rows of ${child} refer to it` : `this role cannot see whether ${child} refers to it`;
    const remedy = isVisible
      ? 'Remove those rows and restart, or add that one to the input.'
      : 'Let it read all of that table.';
    const problem =
      `the new rows lack (${parentColumns.join(', ')})=(${doomed.key}), and ${referrers}. ` +
      `The foreign key "${name}" would delete or change them. ${remedy}${sql.keepsRows ? '' : keyAdvice}`;
    throw notReplaced([table], problem);
  }
}

async function change(db: Db, plans: readonly Planned[]): Promise<Changes[]> {
  const parts = ['removed', 'changed', 'added'];
  const names = plans.flatMap((_, index) => parts.map((part) => `${part}${index}`));
  const statement = `with ${plans.flatMap(({ sql }, index) => sql.changes(index)).join(',\n')}
    select ${names.map((name) => `(select count(*) from ${name}) as ${name}`).join(', ')}`;
  try {
    const counts = await numbersOf(db, statement);
    await db.query('set constraints all immediate');
    return plans.map((_, index) => ({
      removed: counts[`removed${index}`]!,
      changed: counts[`changed${index}`]!,
      added: counts[`added${index}`]!,
    }));
  } catch (error) {
    if (!isRowFault(error)) throw error;
    const { detail } = error as PostgresError;
    const lacksKey = plans.some(({ shape, sql }) => shape.incoming.length > 0 && !sql.keepsRows);
    const problem =
      `${messageOf(error)}.${detail?.startsWith('Key (') ? ` ${detail}` : ''} Correct the database and restart, or ` +
      `correct the input and start the job anew.${lacksKey && brokenForeignKey.test(codeOf(error)!) ? keyAdvice : ''}`;
    const tables = plans.map(({ table }) => table);
    throw notReplaced(tables, problem, error);
  }
}

/** Triggers and policies pass over rows without an error. */
async function verify(
  db: Db,
  { table, load, expected }: Planned,
  done: Changes,
  context: CompletionContext,
): Promise<void> {
  const stale = expected.removed - done.removed + (expected.changed - done.changed);
  if (stale > 0) {
    throw notReplaced(
      [table],
      `a trigger or a row security policy kept ${stale} of them from being deleted or updated.`,
    );
  }
  // A trigger may have passed rows on to tables that inherit from this one, or deleted new ones along with the old.
  if (load.rows === 0 || (done.added === expected.added && !table.hasTriggers)) return;
  const { count } = await numbersOf<'count'>(db, `select count(*) from ${table.name}`);
  if (count === 0 && !load.allowEmpty) throw notReplaced([table], 'a trigger passed over or deleted every new row.');
  if (count < load.rows) warnOfDroppedRows(context, table);
}

async function numbersOf<Name extends string>(db: Db, sql: string): Promise<Record<Name, number>> {
  const { rows } = await db.query<Record<string, string>>(sql, [], { text: true });
  const entries = Object.entries(rows[0]!).map(([name, text]) => [name, Number(text)]);
  return Object.fromEntries(entries) as Record<Name, number>;
}

function notReplaced(tables: readonly Table[], problem: string, cause?: unknown): Error {
  const message = `The old rows stay in ${tables.map(({ name }) => name).join(' and ')}: ${problem}`;
  return new BatchRuntimeError('NOT_REPLACED', message, { cause });
}
