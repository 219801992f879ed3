import type { Logger } from 'pino';
import type { BatchStatus } from '../../model/executions/batch-status.js';
import type { Db } from '../../model/sql/db.js';
import type { JobParameters, RejectedRecord } from '../../model/executions/execution.js';
import type { Leftovers } from '../../model/executions/leftover.js';
import type { Metrics } from '../../model/executions/metrics.js';
import type { TypedProperties } from '../properties/typed-properties.js';
import type { StepMarks } from './marks.js';

/** The specification's JobContext. Each flow of a split, and each partition, has a copy of its own. */
export interface JobContext {
  readonly jobName: string;
  readonly instanceId: number;
  readonly executionId: number;
  readonly properties: Readonly<Record<string, string>>;
  /** This execution's parameters, secrets included. */
  readonly parameters: JobParameters;
  readonly batchStatus: BatchStatus;
  /**
   * What all steps of the job instance share. It holds what a checkpoint can, commits and rolls back with the step's
   * work, and survives a restart. A partition can only read it, and two flows of a split may not change the same key.
   */
  readonly state: Record<string, unknown>;
  exitStatus: string | null;
  transientUserData: unknown;
}

/** The specification's StepContext. Each partition has one of its own. */
export interface StepContext {
  readonly stepName: string;
  readonly stepExecutionId: number;
  readonly properties: Readonly<Record<string, string>>;
  readonly batchStatus: BatchStatus;
  /** The last error that an artifact of this step threw. */
  readonly exception: Error | null;
  /** They include what the step did before an interruption that the runtime resumed. */
  readonly metrics: Readonly<Metrics>;
  /** The partition's number, from 0. Null outside a partition. */
  readonly partition: number | null;
  /** Whether the step goes on from the checkpoints, or the partitions, of an earlier attempt. */
  readonly resuming: boolean;
  /** True once the reader has ended and the last chunk is committed: a writer's `close` may then publish its output. */
  readonly drained: boolean;
  /** True while the records that the reader has rejected have filled the chunk. The reader may then return `noItem`. */
  readonly checkpointDue: boolean;
  exitStatus: string | null;
  transientUserData: unknown;
  /** Saved with each checkpoint and at the end of the step, and given back on restart. */
  persistentUserData: unknown;
}

/** Where a record came from. */
export interface RecordOrigin {
  source?: string;
  line?: number;
}

/** What every artifact's constructor receives. */
export interface ArtifactContext {
  /** The properties of this artifact's own element in the job XML. */
  readonly properties: Readonly<Record<string, string>>;
  /** The same properties as numbers, booleans or durations, with errors that name the job file. */
  readonly property: TypedProperties;
  readonly job: JobContext;
  /** A job listener and a decider run outside any step, and get `undefined` here. */
  readonly step: StepContext;
  /** The job repository's database. */
  readonly db: Db;
  /** Carries the job, execution and step. Its lines are stored with the execution. */
  readonly log: Logger;
  /** Aborts when the execution is asked to stop. */
  readonly signal: AbortSignal;
  /** The further database that `BATCHWRIGHT_DATASOURCE_<NAME>` or the `datasources` option names. */
  readonly datasource: (name: string) => Db;
  /** Reports how far the step is, in any unit. Cheap enough to call for each item. */
  readonly progress: (done: number, total?: number) => void;
  /**
   * Sets a record aside, with the chunk's transaction. A reader then reads on, a processor returns null, and a writer
   * leaves the item out. The runtime knows the origin of an item that the reader has returned.
   */
  readonly reject: (item: unknown, error: unknown, origin?: RecordOrigin) => void;
  /**
   * Keeps a doubt with the execution, where `status` and the console show it. `code` is a stable name in capitals, such
   * as `RATE_GUESSED`. Equal warnings of a step are kept once, and a rollback takes none back.
   */
  readonly warn: (code: string, message: string, origin?: RecordOrigin) => void;
  /** The records that an execution's whole run, or one `step` of it, set aside, oldest first, after the id `after`. */
  readonly rejectsOf: (
    executionId: number,
    page?: { after?: number; limit?: number; step?: string },
  ) => Promise<RejectedRecord[]>;
  /** Notes what the step keeps outside the repository for a restart, so that it is removed in the end. */
  readonly leftovers: Leftovers;
  /** How far the job has read, from one run to the next. */
  readonly marks: StepMarks;
  /** The text with its secrets masked. `log` and errors are masked anyway: use this before you cut text or send it. */
  readonly mask: (text: string) => string;
  /** @internal What the project says about storage, for `filesOf`. */
  readonly storageAccess?: object;
  /** @internal A property as the job XML has it, before substitution. */
  readonly written?: (property: string) => string | undefined;
}

/** Makes the artifact for a ref, or gives `undefined` to leave it to the other ways of finding one. */
export type ArtifactFactory = (
  ref: string,
  context: ArtifactContext,
) => object | undefined | Promise<object | undefined>;
