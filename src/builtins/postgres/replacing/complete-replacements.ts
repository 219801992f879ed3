import {
  BatchRuntimeError,
  type CompletionContext,
  type Db,
  type LeftoverKind,
  type NotedLeftover,
} from '../../../artifacts/index.js';
import { describeTableByOid, type Table } from '../describe-table.js';
import { databaseAt, leftoverTable, qualifiedName } from '../leftover-table.js';
import { declaredTargets } from './declared-targets.js';
import type { FinishedLoad, StagedLoad } from './staged-load.js';
import { StagingTable } from './staging-table.js';
import { type ReadyTable, swap } from './swap.js';
import { describeReplaceable, describeShape } from './table-shape.js';

type Note = NotedLeftover<StagedLoad>;

interface StagedReplacement extends ReadyTable {
  readonly staging: StagingTable;
  readonly isSwapped: boolean;
}

/** The staging tables of `mode="replace"`, which replace their targets when the step completes. */
export const replacements: LeftoverKind<StagedLoad> = {
  async remove(note, context) {
    // The note that the writer made first stands for the table.
    if (!note.details.finished) await leftoverTable.remove(note, context);
  },
  async complete(notes, context) {
    if (context.partitions === 0) return replaceByNothing(context);
    checkPartitions(notes, context);
    for (const [db, ofDatabase] of groupBy(notes, ({ details }) => databaseAt(details, context))) {
      const targets = ofDatabase.filter(({ details }) => details.finished).map(({ details }) => details.target);
      await lock(db, targets);
      const tables: StagedReplacement[] = [];
      for (const ofStaging of groupBy(ofDatabase, ({ details }) => qualifiedName(details)).values()) {
        tables.push(...(await stagedReplacement(db, ofStaging, context)));
      }
      // An attempt that was then cut off may have made the swap.
      if (tables.every(({ isSwapped }) => isSwapped)) continue;
      for (const { staging } of tables) await staging.bringUpToDate();
      await swap(db, tables, context);
      for (const { staging } of tables) await staging.markSwapped();
    }
  },
};

/** A plan without partitions is an empty input, which no writer was there to see. */
async function replaceByNothing(context: CompletionContext): Promise<void> {
  for (const [db, targets] of groupBy(await declaredTargets(context), (target) => target.db)) {
    const tables = new Map<string, ReadyTable>();
    for (const { table, allowEmpty } of targets) if (!allowEmpty) throw emptyReplacement(table);
    await lock(
      db,
      targets.map(({ table }) => table.name),
    );
    for (const { table, property } of targets) {
      const shape = await describeReplaceable(db, table, property);
      const load = { rows: 0, given: [], key: [], allowEmpty: true };
      tables.set(table.name, { table, shape, load, source: `(select * from ${table.name} where false)` });
    }
    await swap(db, [...tables.values()], context);
  }
}

/** Readers go on. Writers and other replacements wait, and those take their locks in the same order. */
async function lock(db: Db, tables: readonly string[]): Promise<void> {
  if (tables.length > 0) await db.query(`lock table ${[...new Set(tables)].sort().join(', ')} in exclusive mode`);
}

/** A partition that completed in another mode has put its rows where the swap would delete them. */
function checkPartitions(notes: readonly Note[], { partitions }: CompletionContext): void {
  const staged = new Set(notes.filter(({ details }) => details.finished).map(({ partition }) => partition));
  if (partitions === null || staged.size === 0 || staged.size === partitions) return;
  const message = `Only ${staged.size} of the step's ${partitions} partitions wrote with mode="replace", so nothing was replaced. Give all of them that mode, and start the job anew.`;
  throw new BatchRuntimeError('WRITERS_CHANGED', message);
}

/** Gives none for a staging table that an earlier execution opened and never used. */
async function stagedReplacement(
  db: Db,
  notes: readonly Note[],
  context: CompletionContext,
): Promise<StagedReplacement[]> {
  const { details } = notes[0]!;
  const shares = notes.flatMap((note) => note.details.finished ?? []);
  const { rows } = await db.query<{ oid: string | null }>('select to_regclass($1)::oid::text as oid', [details.target]);
  const { oid } = rows[0]!;
  if (oid === null) return [];
  const table = await describeTableByOid(db, oid);
  const shape = await describeShape(db, oid);
  const staging = new StagingTable(db, details, table, shape);
  const load = sumOf(shares);
  const label = await staging.label();
  const found = label && (await staging.count());
  if (shares.length === 0 && !found) return [];
  if (!label || found !== load.rows) throw staging.lost(load.rows, found);
  if (load.rows === 0 && !load.allowEmpty && !(await isEmptyAllowedNow(db, table, context))) {
    throw emptyReplacement(table);
  }
  return [{ table, shape, load, staging, source: staging.name, isSwapped: label.isSwapped }];
}

/** A restart with `allowEmpty` opens no writer, if every partition has completed. */
async function isEmptyAllowedNow(db: Db, table: Table, context: CompletionContext): Promise<boolean> {
  const targets = context.partitions === null ? [] : await declaredTargets(context);
  return targets.some((target) => target.db === db && target.table.oid === table.oid && target.allowEmpty);
}

function emptyReplacement(table: Table): Error {
  const message =
    `The old rows stay in ${table.name}: the step has no row to replace them with, as its input was empty or all of it ` +
    `was rejected or filtered out. If that may happen, set postgresWriter's "allowEmpty" to true.`;
  return new BatchRuntimeError('EMPTY_REPLACEMENT', message);
}

function sumOf(shares: readonly FinishedLoad[]): FinishedLoad {
  return {
    rows: shares.reduce((sum, { rows }) => sum + rows, 0),
    given: [...new Set(shares.flatMap(({ given }) => given))],
    key: shares.at(-1)?.key ?? [],
    allowEmpty: shares.at(-1)?.allowEmpty ?? false,
  };
}

function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return groups;
}
