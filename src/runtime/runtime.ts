import type { MigrationResult } from '../database/schema/migrate.js';
import type { Alerts } from '../model/monitoring/alert.js';
import type { ConsoleSessions } from '../model/console-sessions.js';
import type { ChangeSource, RuntimeEvents } from '../model/executions/events.js';
import type { Marks } from '../model/executions/mark.js';
import type { Volume } from '../model/executions/volume.js';
import type { JobExecution, JobParameters, WorkerInfo } from '../model/executions/execution.js';
import type { CheckOptions, CheckResult } from '../model/monitoring/health.js';
import type { JobSummary } from '../model/jobs/job-summary.js';
import type { Preview, StepPreviewOptions } from '../model/jobs/preview.js';
import type { Transfers } from '../model/jobs/transfers.js';
import type { Log } from '../model/log.js';
import type { EncryptSecretsOptions, EncryptSecretsResult } from '../model/secrets/reencryption.js';
import type { PurgeOptions, PurgeResult } from '../model/monitoring/retention.js';
import type { TimerService } from '../model/timers/timer-service.js';
import type { JobOperator } from '../operator/job-operator.js';
import type { JobFiles } from './open-project.js';

/** A job of the project, with how it last went. */
export interface JobStatus extends JobSummary {
  lastExecution: JobExecution | null;
}

/** The project's jobs. */
export interface Jobs extends JobFiles {
  /** Each job with its latest execution, by name. */
  statuses(): Promise<JobStatus[]>;
  /** The rows that a job's latest instances read and rejected, newest first. The default `limit` is 40. */
  volumes(name: string, options?: { limit?: number }): Promise<Volume[]>;
  /** Reads and processes the first items of a chunk step. It calls no writer, stores nothing, and rolls back `db`. */
  preview(name: string, parameters?: JobParameters | null, options?: StepPreviewOptions): Promise<Preview>;
}

/** How to close a runtime. */
export interface CloseOptions {
  /** Cut running work off at once. It may follow a `close` that is under way. */
  force?: boolean;
}

/** A project and its database. It is only a client until `start` is called. */
export interface Runtime {
  readonly operator: JobOperator;
  readonly timers: TimerService;
  readonly jobs: Jobs;
  /** Imports and exports, which need no job file. */
  readonly transfers: Transfers;
  readonly alerts: Alerts;
  /** How far incremental jobs have read. */
  readonly marks: Marks;
  /** The console's logins, which all servers share. */
  readonly sessions: ConsoleSessions;
  /** The life-cycle events of this process. */
  readonly events: RuntimeEvents;
  /** Hints of changes from the whole cluster. */
  readonly changes: ChangeSource;
  /** The runtime's logger. */
  readonly log: Log;
  /** This process's id among the workers. */
  readonly workerId: string;
  /** The schema's version, and the migrations that this runtime applied. */
  readonly migration: MigrationResult;
  /** The processes that hold a lease, newest first. */
  workers(): Promise<WorkerInfo[]>;
  /** Tells whether a worker is alive, timers fire on time and alerts arrive. For a monitor outside. */
  check(options?: CheckOptions): Promise<CheckResult>;
  /** The cluster's metrics, as `text/plain; version=0.0.4` for Prometheus. Every process gives the same. */
  metrics(): Promise<string>;
  /** Removes old job instances with their logs and rejects, old ledger rows and old alerts, in small batches. */
  purge(options: PurgeOptions): Promise<PurgeResult>;
  /** Encrypts with the current key every stored secret parameter that is in the clear or under a previous key. */
  encryptSecrets(options?: EncryptSecretsOptions): Promise<EncryptSecretsResult>;
  /** Resolves when the database answers. */
  ping(): Promise<void>;
  /** @internal For `/readyz`: what keeps work from flowing through this process, or undefined when nothing does. */
  obstacle(): Promise<string | undefined>;
  /** Makes this process a worker: it runs queued jobs, fires timers and recovers lost work. */
  start(): Promise<void>;
  /** Hands running work over to other workers, and takes no more. The runtime stays a client until `close`. */
  stop(): Promise<void>;
  /** Hands running work over to other workers, and disconnects. */
  close(options?: CloseOptions): Promise<void>;
}
