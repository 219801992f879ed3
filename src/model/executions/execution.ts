import type { BatchStatus } from './batch-status.js';
import type { Metrics } from './metrics.js';

/** Job parameters: names and text values. */
export type JobParameters = Readonly<Record<string, string>>;

/** An error as the repository keeps it, with the user's own frames first and secrets masked. */
export interface StoredError {
  name: string;
  message: string;
  stack: string;
  code?: string;
}

/** How far a step is, as its artifacts report through `context.progress`. */
export interface Progress {
  done: number;
  total: number | null;
  /** From 0 to 100. Null when the total is unknown. */
  percent: number | null;
  /** Items read per second for a chunk step; units of `done` per second otherwise. */
  rate: number | null;
  secondsLeft: number | null;
}

/** One start of a job, with all of its restarts. */
export interface JobInstance {
  instanceId: number;
  jobName: string;
}

interface Run {
  batchStatus: BatchStatus;
  exitStatus: string | null;
  startTime: Date | null;
  endTime: Date | null;
  error: StoredError | null;
}

/** One attempt to run a partition. A partition whose worker was lost has several. */
export interface PartitionExecution extends Run {
  partition: number;
  workerId: string | null;
  metrics: Metrics;
  progress: Progress | null;
}

/** One attempt to run a step. The metrics and progress of a partitioned step are the sum of its partitions'. */
export interface StepExecution extends Run {
  stepExecutionId: number;
  stepName: string;
  metrics: Metrics;
  progress: Progress | null;
  partitions: PartitionExecution[];
  /** Not enumerable, so that it stays out of JSON: it may be large, private, or hold a BigInt. */
  readonly persistentUserData: unknown;
}

/** Why the runtime, and not the job or its user, ended an execution. */
export type Interruption = 'worker-lost' | 'database-lost' | 'handover' | 'timeout';

/** A doubt that did not stop the job, such as a guess about a file. Artifacts raise one with `context.warn`. */
export interface ExecutionWarning {
  /** Stable, such as `UNKNOWN_PROPERTY`. */
  code: string;
  message: string;
  /** The execution that raised it, which may be an earlier one of the same instance. */
  executionId: number;
  stepName: string | null;
  partition: number | null;
  /** The file that it is about, and the line. */
  source: string | null;
  line: number | null;
}

/** An execution together with the interrupted ones that it goes on from. */
export interface WholeRun {
  /** Oldest first. The last is the execution itself. */
  executionIds: number[];
  /** Each step and each partition once, with its last status and the metrics of all its attempts. */
  steps: StepExecution[];
}

/** One attempt to run a job instance. */
export interface JobExecution extends Run {
  executionId: number;
  instanceId: number;
  /** The `id` attribute of the job. */
  jobName: string;
  /** The name that `start` takes: the job's file name without `.xml`. */
  jobXmlName: string;
  /** Secret values are masked. */
  parameters: JobParameters;
  createTime: Date;
  lastUpdatedTime: Date;
  steps: StepExecution[];
  /** Null unless the runtime queued this execution to go on after an interruption. */
  wholeRun: WholeRun | null;
  /** Oldest first. It includes those of earlier executions whose work is part of this one's result. */
  warnings: ExecutionWarning[];
  /** Who or what started it, such as `cli:anna`, `timer:nightly` or `recovery`. */
  startedBy: string | null;
  stoppedBy: string | null;
  abandonedBy: string | null;
  timerId: string | null;
  workerId: string | null;
  interruption: Interruption | null;
  /** The execution that the runtime queued to go on after an interruption. */
  resumedBy: number | null;
}

/** A record that was rejected or skipped. */
export interface RejectedRecord {
  rejectId: number;
  executionId: number;
  stepName: string;
  partition: number | null;
  kind: 'rejected' | 'skipped';
  phase: 'read' | 'process' | 'write';
  source: string | null;
  line: number | null;
  /** The record as the reader gave it, or its raw text when it could not be read. */
  item: unknown;
  error: Omit<StoredError, 'stack'>;
  time: Date;
}

/** A line that an artifact wrote through `context.log`. */
export interface LogEntry {
  logId: number;
  time: Date;
  level: 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal';
  stepName: string | null;
  partition: number | null;
  message: string;
  fields: Record<string, unknown>;
}

/** A process that runs executions: a worker, or a foreground `start`. */
export interface WorkerInfo {
  workerId: string;
  host: string;
  pid: number;
  kind: 'worker' | 'foreground';
  concurrency: number;
  /** The jobs that it has, by file name. */
  jobs: string[];
  startTime: Date;
  lastHeartbeat: Date;
  alive: boolean;
  draining: boolean;
  running: { executionId: number; jobName: string; stepName: string | null; partition: number | null }[];
}
