import type { Job } from '../../jsl/job.js';
import type { EndStatus } from '../../model/executions/batch-status.js';
import type { Ownership } from '../../repository/ownership/ownership.js';
import type { RunDatabase } from '../../repository/transactions/run-database.js';
import type { RunningJob } from '../hosting/contexts.js';
import { type ExecutionScope, interruptionOf } from '../execution/execution-scope.js';
import type { RunControl } from '../execution/run-control.js';
import type { PartitionDispatcher } from '../services.js';

/** What the elements of a job, or of one flow of a split, run in. */
export interface FlowScope {
  readonly scope: ExecutionScope;
  readonly definition: Job;
  readonly ownership: Ownership;
  readonly control: RunControl;
  readonly job: RunningJob;
  /** For deciders. */
  readonly database: RunDatabase;
  readonly partitions: PartitionDispatcher;
  /** The elements that this execution has reached. To reach one twice is a loop. */
  readonly visited: Set<string>;
}

/** An element has run, and the job goes on by its transitions. */
export interface Finished {
  readonly kind: 'finished';
  readonly exitStatus: string;
  /** The step executions that a decider gets next. */
  readonly steps: readonly number[];
  /** Fails the job unless a transition matches. */
  readonly error?: Error;
}

/** The whole job ends. */
export interface Terminated {
  readonly kind: 'terminated';
  readonly batchStatus: EndStatus;
  readonly exitStatus?: string;
  readonly restartPosition?: string;
  readonly error?: Error;
  /** Whether a command ended it, and not the job's own transitions. */
  readonly commanded?: boolean;
}

export type Outcome = Finished | Terminated;

export const stoppedByCommand: Terminated = { kind: 'terminated', batchStatus: 'STOPPED', commanded: true };

/** Whether the job ends so only for a successor to go on with it. A `<stop>` of its own is a true end. */
export function isInterruption({ scope, control }: FlowScope, { batchStatus, error, commanded }: Terminated): boolean {
  return (
    (batchStatus !== 'STOPPED' || commanded === true) && scope.willResume(interruptionOf(batchStatus, error, control))
  );
}

export function failed(error: Error): Terminated {
  return { kind: 'terminated', batchStatus: 'FAILED', error };
}
