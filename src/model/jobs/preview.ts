import type { StoredError } from '../executions/execution.js';

/** What to preview. */
export interface StepPreviewOptions {
  /** By default, the job's first chunk step. */
  step?: string;
  /** How many items to get from the processor. Default 10. */
  limit?: number;
}

/** A record that was read, and what became of it. */
export interface PreviewedRecord {
  outcome: 'kept' | 'filtered' | 'rejected' | 'skipped';
  /** As the processor left it if it was kept, and otherwise as it was read. */
  item: unknown;
  source: string | null;
  line: number | null;
  /** Why it was rejected or skipped. */
  reason: string | null;
}

/** Where a key of the items would be written. */
export interface PreviewedKey {
  key: string;
  /** Null when it goes to no column. `note` then says why. */
  column: string | null;
  type: string | null;
  note: string | null;
}

/** A table that the step's writer would write to. */
export interface PreviewedTable {
  name: string;
  /** Whether `createTable` would make it. Its types are then those of the previewed items, and later ones may widen them. */
  isNew: boolean;
  keys: PreviewedKey[];
}

/** The first items of a chunk step. */
export interface Preview {
  stepName: string;
  /** What the writer would be given. */
  items: unknown[];
  /** The same items in the order read, among the first `limit` records that were left out. */
  records: PreviewedRecord[];
  counts: Record<PreviewedRecord['outcome'], number>;
  /** Each input that was opened, with what its reader detected. */
  inputs: { source: string | null; partition: number | null; detected: Record<string, string> }[];
  /** Null for a step that has none. */
  partitions: number | null;
  tables: PreviewedTable[];
  warnings: { code: string; message: string; source: string | null; line: number | null }[];
  /** What would have failed the step, after the records above. */
  error: StoredError | null;
}
