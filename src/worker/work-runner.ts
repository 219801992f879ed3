import type { RunControl } from '../engine/execution/run-control.js';
import type { PartitionDispatcher } from '../engine/services.js';
import type { Cause } from '../operator/recovery.js';
import type { ExecutionClaim, PartitionClaim } from '../repository/ownership/claims.js';
import type { ExecutionEnding } from '../repository/executions/execution-ends.js';

/** What whoever has claimed a piece of work gives to its runner. */
export interface Handling {
  readonly control: RunControl;
  /** Hears that the work will not end by itself, and must be cut off. */
  readonly onBreak: (cause: Cause) => void;
}

export interface ExecutionHandling extends Handling {
  readonly runHere: PartitionDispatcher['runHere'];
}

export interface PartitionHandling extends Handling {
  /** Whether it should have a thread. */
  readonly parallel: boolean;
  readonly onNews: () => void;
}

/** Runs the code of claimed work, in this process or in another. */
export interface WorkRunner {
  /** Resolves when it is ready for queued work. */
  start(): Promise<void>;
  /** Says how the execution ended, unless it broke off. Recording that is left to the caller. */
  runExecution(claim: ExecutionClaim, handling: ExecutionHandling): Promise<ExecutionEnding | undefined>;
  runPartition(claim: PartitionClaim, handling: PartitionHandling): Promise<void>;
  close(): Promise<void>;
}
