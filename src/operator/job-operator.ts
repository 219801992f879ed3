import type { CallerTransaction } from '../model/sql/db.js';
import type {
  JobExecution,
  JobInstance,
  JobParameters,
  LogEntry,
  RejectedRecord,
  StepExecution,
} from '../model/executions/execution.js';
import type { ExecutionFilter, Page } from '../model/executions/queries.js';

/** Who asks for a change, for the record. */
export interface ChangeOptions {
  by?: string;
}

/** How to start a job. */
export interface StartOptions extends ChangeOptions {
  /** Run it in this process instead of queueing it. If the process dies, it is marked FAILED and not resumed. */
  foreground?: boolean;
  /** A second start of the job with the same key starts nothing, and gives the id that the first gave. */
  idempotencyKey?: string;
  /** The job is queued only if this transaction commits. */
  transaction?: CallerTransaction;
}

/** How to restart an execution. */
export interface RestartOptions extends ChangeOptions, Pick<StartOptions, 'foreground'> {
  /** Reuse the last execution's parameters. Any that you pass replace them. By default only those passed are used. */
  reuseParameters?: boolean;
  /** After COMMIT_IN_DOUBT: the transactions, as the error names them, whose rows you have found in the datasource. */
  committed?: readonly string[];
  /** After COMMIT_IN_DOUBT: those whose rows are not there. Their chunks are written again. */
  rolledBack?: readonly string[];
  /** After ROWS_LOST or JOB_STATE_INCOMPLETE: go on from the checkpoint, without the rows or values that are gone. */
  acceptLoss?: boolean;
}

/** When to give up waiting. The execution goes on regardless. */
export interface WaitOptions {
  /** A duration such as `30s`, or milliseconds. */
  timeout?: string | number;
  signal?: AbortSignal;
}

/** Starts, stops and inspects jobs: the specification's JobOperator, and a few methods more. */
export interface JobOperator {
  /** Checks the job and queues its first execution. `jobXmlName` is its file's name without `.xml`. */
  start(jobXmlName: string, parameters?: JobParameters | null, options?: StartOptions): Promise<number>;
  /** Queues a new execution that goes on where a FAILED or STOPPED one ended, with the job XML as it is now. */
  restart(executionId: number, parameters?: JobParameters | null, options?: RestartOptions): Promise<number>;
  /** Asks an execution to stop, wherever it runs, and returns at once. */
  stop(executionId: number, options?: ChangeOptions): Promise<void>;
  /** Marks an execution that has ended as never to be restarted. */
  abandon(executionId: number, options?: ChangeOptions): Promise<void>;
  /** The execution once it has ended, however it ended. */
  waitFor(executionId: number, options?: WaitOptions): Promise<JobExecution>;

  /** The ids of the jobs in the jobs folder and of those that have run, sorted. */
  getJobNames(): Promise<string[]>;
  getJobInstanceCount(jobName: string): Promise<number>;
  /** Newest first, from position `start`. */
  getJobInstances(jobName: string, start?: number, count?: number): Promise<JobInstance[]>;
  getRunningExecutions(jobName: string): Promise<number[]>;
  /** Secret values are masked. Given to `restart` as they are, they stand for the stored ones. */
  getParameters(executionId: number): Promise<JobParameters>;
  getJobInstance(executionId: number): Promise<JobInstance>;
  /** Newest first. */
  getJobExecutions(instance: Pick<JobInstance, 'instanceId'> | number): Promise<JobExecution[]>;
  getJobExecution(executionId: number): Promise<JobExecution>;
  /** In the order in which they began. */
  getStepExecutions(executionId: number): Promise<StepExecution[]>;

  /** Executions of any job, newest first. */
  listExecutions(filter?: ExecutionFilter): Promise<JobExecution[]>;
  /** The lines that an execution's artifacts wrote through `context.log`, oldest first. */
  getLogs(executionId: number, page?: Page): Promise<LogEntry[]>;
  /** The records that an execution rejected or skipped, oldest first. */
  getRejects(executionId: number, page?: Page): Promise<RejectedRecord[]>;
  /** The job XML that an execution ran, before substitution. */
  getJobXml(executionId: number): Promise<{ file: string; xml: string }>;
}
