import {
  BatchRuntimeError,
  type CompletionContext,
  type Db,
  type LeftoverKind,
  type NotedLeftover,
} from '../../../artifacts/index.js';
import { describeTableByOid } from '../describe-table.js';
import { databaseAt, leftoverTable, qualifiedName } from '../leftover-table.js';
import type { FinishedLoad, StagedLoad } from './staged-load.js';
import { StagingTable } from './staging-table.js';
import { type ReadyTable, swap } from './swap.js';
import { describeShape } from './table-shape.js';

type Note = NotedLeftover<StagedLoad>;

/** The staging tables of `mode="replace"`, which replace their targets when the step completes. */
export const replacements: LeftoverKind<StagedLoad> = {
  async remove(note, context) {
    // The note that the writer made first stands for the table.
    if (!note.details.finished) await leftoverTable.remove(note, context);
  },
  async complete(notes, context) {
    checkPartitions(notes, context);
    for (const [db, ofDatabase] of groupBy(notes, ({ details }) => databaseAt(details, context))) {
      const stagings = [...groupBy(ofDatabase, ({ details }) => qualifiedName(details)).values()];
      // Readers go on. Writers and other replacements wait, and those take their locks in the same order.
      const targets = new Set(
        ofDatabase.filter(({ details }) => details.finished).map(({ details }) => details.target),
      );
      if (targets.size > 0) await db.query(`lock table ${[...targets].sort().join(', ')} in exclusive mode`);
      const tables: ReadyTable[] = [];
      for (const ofStaging of stagings) tables.push(...(await readyTable(db, ofStaging)));
      if (await areSwapped(tables)) continue;
      for (const { staging } of tables) await staging.bringUpToDate();
      await swap(db, tables, context);
    }
  },
};

/** A partition that completed in another mode has put its rows where the swap would delete them. */
function checkPartitions(notes: readonly Note[], { partitions }: CompletionContext): void {
  const staged = new Set(notes.filter(({ details }) => details.finished).map(({ partition }) => partition));
  if (partitions === null || staged.size === 0 || staged.size === partitions) return;
  const message = `Only ${staged.size} of the step's ${partitions} partitions wrote with mode="replace", so nothing was replaced. Give all of them that mode, and start the job anew.`;
  throw new BatchRuntimeError('WRITERS_CHANGED', message);
}

/** Gives none for a staging table that an earlier execution opened and never used. */
async function readyTable(db: Db, notes: readonly Note[]): Promise<ReadyTable[]> {
  const { details } = notes[0]!;
  const shares = notes.flatMap((note) => note.details.finished ?? []);
  const { rows } = await db.query<{ oid: string | null }>('select to_regclass($1)::oid::text as oid', [details.target]);
  const { oid } = rows[0]!;
  if (oid === null) return [];
  const table = await describeTableByOid(db, oid);
  const shape = await describeShape(db, oid);
  const staging = new StagingTable(db, details, table, shape);
  const load = sumOf(shares);
  const found = (await staging.label()) && (await staging.count());
  if (shares.length === 0 && !found) return [];
  if (found !== load.rows) throw staging.lost(load.rows, found);
  if (load.rows === 0 && !load.allowEmpty) {
    const message =
      `The old rows stay in ${table.name}: the step has no row to replace them with, as its input was empty or all of it ` +
      `was rejected or filtered out. If that may happen, set postgresWriter's "allowEmpty" to true.`;
    throw new BatchRuntimeError('EMPTY_REPLACEMENT', message);
  }
  return [{ table, shape, staging, load }];
}

/** Whether an attempt that was then cut off has made the swap. Rows that its successor found call for another. */
async function areSwapped(tables: readonly ReadyTable[]): Promise<boolean> {
  for (const { staging, load } of tables) if ((await staging.label())?.swapped !== load.rows) return false;
  return true;
}

function sumOf(shares: readonly FinishedLoad[]): FinishedLoad {
  return {
    rows: shares.reduce((sum, { rows }) => sum + rows, 0),
    given: [...new Set(shares.flatMap(({ given }) => given))],
    key: shares.at(-1)?.key ?? [],
    allowEmpty: shares.at(-1)?.allowEmpty ?? false,
  };
}

function groupBy<Key>(notes: readonly Note[], keyOf: (note: Note) => Key): Map<Key, Note[]> {
  const groups = new Map<Key, Note[]>();
  for (const note of notes) {
    const key = keyOf(note);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(note);
  }
  return groups;
}
