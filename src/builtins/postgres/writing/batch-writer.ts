import type { Batch } from './row-mapper.js';

/** What became of a batch. */
export interface BatchOutcome {
  /** How many rows the table has gained, where the conflict `countsAdded` or is to fail. */
  readonly added: number;
  /** The rows that were left out, each by its place in the batch. */
  readonly leftOut: readonly { readonly place: number; readonly error: Error }[];
}

/** Writes the batches of a chunk, in one of the writer's modes. */
export interface BatchWriter {
  write(batch: Batch, chunk: readonly Batch[]): Promise<BatchOutcome>;
}
