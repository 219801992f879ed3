import type { TablePlace } from '../leftover-table.js';

/** The kind of leftover that `mode="replace"` notes. */
export const stagedLoadKind = 'replacement';

/** What one writer notes of its staging table, for the process that completes the step. */
export interface StagedLoad extends TablePlace {
  /** The table to replace, quoted and qualified. */
  readonly target: string;
  /** Set once the writer has staged all its items. */
  readonly finished?: FinishedLoad;
}

export interface FinishedLoad {
  readonly rows: number;
  /** The columns that any item had. */
  readonly given: readonly string[];
  /** The `key` property, if it names the columns of a whole unique index. */
  readonly key: readonly string[];
  readonly allowEmpty: boolean;
}
