import type { TablePlace } from '../leftover-table.js';
import type { Layouts } from './stored-rows.js';
import type { TableWishes } from './table-survey.js';

export const stagedTableKind = 'new-table';

/** The column of a staging table that has each item's cells. No name in snake case can equal it. */
export const cellsColumn = 'the item';

/** A staging table, and the table that is to be made of its rows. Both are in one schema. */
export interface StagedTable extends TablePlace {
  /** The new table's own name, and the writer's `table` as it is written. */
  readonly target: string;
  readonly written: string;
  readonly key: readonly string[];
  readonly wishes: TableWishes;
  /** The headings of its columns if no item is written. With none, the step then fails. */
  readonly whenEmpty: readonly string[];
  /** Those of the rows that this partition has written. */
  readonly layouts: Layouts;
  /** Whether the rows may join those of a table that someone else has made meanwhile. */
  readonly appends: boolean;
  /** Set before its first row, so that a staging table that has been dropped is not taken for one yet to be made. */
  readonly isInUse: boolean;
}
