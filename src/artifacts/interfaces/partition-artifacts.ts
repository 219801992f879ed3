import type { BatchStatus } from '../../model/executions/batch-status.js';
import type { Awaitable } from './step-artifacts.js';

/** How a step is split. */
export interface PartitionPlan {
  partitions: number;
  /** How many partitions may run at once. 0 or absent is all of them. */
  threads?: number;
  /** On restart, discard the earlier partitions and their checkpoints. */
  partitionsOverride?: boolean;
  /** For each partition, the values of `#{partitionPlan['…']}`. */
  partitionProperties?: readonly (Readonly<Record<string, string>> | undefined)[];
}

/** Computes a step's partition plan, at each start and restart. */
export interface PartitionMapper {
  mapPartitions(): Awaitable<PartitionPlan>;
}

/** Sends data from a partition to the analyzer, after each checkpoint and at the partition's end. */
export interface PartitionCollector<Data = unknown> {
  collectPartitionData(): Awaitable<Data>;
}

/** Receives the partitions' data and results, one call at a time. */
export interface PartitionAnalyzer<Data = unknown> {
  analyzeCollectorData?(data: Data): Awaitable<void>;
  analyzeStatus?(batchStatus: BatchStatus, exitStatus: string): Awaitable<void>;
}

/** Brackets all the partitions of a step. */
export interface PartitionReducer {
  beginPartitionedStep?(): Awaitable<void>;
  beforePartitionedStepCompletion?(): Awaitable<void>;
  rollbackPartitionedStep?(): Awaitable<void>;
  afterPartitionedStepCompletion?(status: 'COMMIT' | 'ROLLBACK'): Awaitable<void>;
}
