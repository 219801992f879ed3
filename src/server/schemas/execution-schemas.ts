import { batchStatuses } from '../../model/executions/batch-status.js';
import type {
  ExecutionWarning,
  JobExecution,
  LogEntry,
  PartitionExecution,
  Progress,
  RejectedRecord,
  StepExecution,
  StoredError,
  WholeRun,
  WorkerInfo,
} from '../../model/executions/execution.js';
import { logLevels } from '../../model/log.js';
import { emptyMetrics, type Metrics } from '../../model/executions/metrics.js';
import {
  anything,
  arrayOf,
  boolean,
  described,
  type Fields,
  instant,
  integer,
  mapOf,
  named,
  nullable,
  number,
  oneOf,
  or,
  record,
  type Schema,
  text,
  wider,
} from './schema.js';

export const batchStatus = oneOf(batchStatuses);

export const givenParameters = described(
  nullable(mapOf(or(text, 'number', 'boolean'))),
  'Job parameters. Numbers and booleans become text.',
);
export const shownParameters = described(mapOf(text), 'Secret values are masked.');

const metrics = named(
  'Metrics',
  record<Metrics>(Object.fromEntries(Object.keys(emptyMetrics()).map((name) => [name, integer])) as Fields<Metrics>),
);

const progress = named(
  'Progress',
  record<Progress>({
    done: number,
    total: nullable(number),
    percent: nullable(number),
    rate: nullable(number),
    secondsLeft: nullable(number),
  }),
);

/** A rejected record's error has no stack. */
type AnyError = Omit<StoredError, 'stack'> & { stack?: string };
const storedError = named('StoredError', record<AnyError>({ name: text, message: text }, { stack: text, code: text }));

const run: Fields<Pick<JobExecution, 'batchStatus' | 'exitStatus' | 'startTime' | 'endTime' | 'error'>> = {
  batchStatus,
  exitStatus: nullable(text),
  startTime: nullable(instant),
  endTime: nullable(instant),
  error: wider(nullable(storedError)),
};

const partition = named(
  'PartitionExecution',
  record<PartitionExecution>({
    partition: integer,
    ...run,
    workerId: nullable(text),
    metrics,
    progress: nullable(progress),
  }),
);

/** `persistentUserData` is not enumerable, so JSON leaves it out. */
const shownStep = named(
  'StepExecution',
  record<Omit<StepExecution, 'persistentUserData'>>({
    stepExecutionId: integer,
    stepName: text,
    ...run,
    metrics,
    progress: nullable(progress),
    partitions: arrayOf(partition),
  }),
);

export const step: Schema<StepExecution> = wider(shownStep);

const warning = named(
  'ExecutionWarning',
  record<ExecutionWarning>({
    code: text,
    message: text,
    executionId: described(integer, 'The execution that raised it, which may be an earlier one of the instance.'),
    stepName: nullable(text),
    partition: nullable(integer),
    source: nullable(text),
    line: nullable(integer),
  }),
);

export const execution = named(
  'JobExecution',
  record<JobExecution>({
    executionId: integer,
    instanceId: integer,
    jobName: described(text, 'The id of the job.'),
    jobXmlName: described(text, "The name that starts it: the job's file name without .xml."),
    ...run,
    parameters: shownParameters,
    createTime: instant,
    lastUpdatedTime: instant,
    steps: arrayOf(step),
    wholeRun: described(
      nullable(record<WholeRun>({ executionIds: arrayOf(integer), steps: arrayOf(step) })),
      'For an execution that goes on after an interruption: the totals over it and those before it.',
    ),
    warnings: described(arrayOf(warning), 'Doubts that did not stop the job, oldest first.'),
    startedBy: nullable(text),
    stoppedBy: nullable(text),
    abandonedBy: nullable(text),
    timerId: nullable(text),
    workerId: nullable(text),
    interruption: nullable(oneOf(['worker-lost', 'database-lost', 'handover', 'timeout'])),
    resumedBy: described(nullable(integer), 'The execution that the runtime queued to go on after an interruption.'),
  }),
);

export const logEntry = named(
  'LogEntry',
  record<LogEntry>({
    logId: integer,
    time: instant,
    level: oneOf(logLevels),
    stepName: nullable(text),
    partition: nullable(integer),
    message: text,
    fields: mapOf(anything),
  }),
);

export const rejectedRecord = named(
  'RejectedRecord',
  record<RejectedRecord>({
    rejectId: integer,
    executionId: integer,
    stepName: text,
    partition: nullable(integer),
    kind: oneOf(['rejected', 'skipped']),
    phase: oneOf(['read', 'process', 'write']),
    source: nullable(text),
    line: nullable(integer),
    item: described(anything, 'A BigInt is text, bytes are base64, and a Map or Set is an array.'),
    error: storedError,
    time: instant,
  }),
);

export const worker = named(
  'Worker',
  record<WorkerInfo>({
    workerId: text,
    host: text,
    pid: integer,
    kind: oneOf(['worker', 'foreground']),
    concurrency: integer,
    jobs: arrayOf(text),
    startTime: instant,
    lastHeartbeat: instant,
    alive: boolean,
    draining: boolean,
    running: arrayOf(
      record<WorkerInfo['running'][number]>({
        executionId: integer,
        jobName: text,
        stepName: nullable(text),
        partition: nullable(integer),
      }),
    ),
  }),
);
