import type { ArtifactContext } from '../artifacts/interfaces/artifact-context.js';
import type { QueryResult } from '../model/sql/db.js';
import type {
  JobExecution,
  JobParameters,
  LogEntry,
  RejectedRecord,
  StepExecution,
} from '../model/executions/execution.js';
import type { Instant } from '../model/timers/timer-schedule.js';
import type { RuntimeOptions } from '../runtime/runtime-options.js';
import type { Runtime } from '../runtime/runtime.js';
import type { ManualClock } from '../timers/manual-clock.js';

/** Stands in for an artifact: an object that every use shares, or a class or function that makes one for each. */
export type Fake = (new (context: ArtifactContext) => object) | ((context: ArtifactContext) => object) | object;

/** The artifact to test: its ref, or its class. */
export type Subject<Artifact = object> = string | (new (context: ArtifactContext) => Artifact);

/** The options of `createTestRuntime`. Every one is optional. */
export interface TestRuntimeOptions extends Pick<
  RuntimeOptions,
  | 'projectDir'
  | 'jobsDir'
  | 'jobs'
  | 'config'
  | 'artifactFactory'
  | 'storages'
  | 'systemProperties'
  | 'logger'
  | 'logLevel'
> {
  /**
   * The URL of a Postgres for tests. The default is `BATCHWRIGHT_TEST_DATABASE_URL`, or else the embedded database.
   * `DATABASE_URL` and the project's own `database` are never used.
   */
  database?: string;
  /** The URLs of datasources. One that is not named here is a throwaway schema, whatever the project says. */
  datasources?: Record<string, string>;
  /** Fakes, by the ref that each replaces. */
  fakes?: Record<string, Fake>;
  /** Where the timers' clock begins. The default is the present. */
  now?: Instant;
}

/** What an artifact under test finds in its context. */
export interface ArtifactOptions {
  properties?: Record<string, string>;
  parameters?: JobParameters;
}

/** How a step went, with what it logged and set aside. */
export interface StepResult extends StepExecution {
  executionId: number;
  logs: LogEntry[];
  rejects: RejectedRecord[];
}

/** How a reader or a processor went, with the items that it gave. */
export interface ItemsResult<Item> extends StepResult {
  items: Item[];
}

/** A test's own way into a database, to set tables up and to look at them. */
export interface TestDb {
  /** Without `values`, `text` may hold several statements, and the result is the last one's. */
  query<Row = Record<string, unknown>>(text: string, values?: readonly unknown[]): Promise<QueryResult<Row>>;
}

/** A started runtime on throwaway tables. A run that fails is a result like any other: check its `batchStatus`. */
export interface TestRuntime extends Pick<Runtime, 'operator' | 'timers' | 'events' | 'alerts' | 'jobs' | 'marks'> {
  /** The whole runtime, for code under test that takes one. */
  readonly runtime: Runtime;
  /** The timers' clock. It moves only when the test moves it. */
  readonly clock: ManualClock;
  /** The tables that artifacts reach through `context.db`. There are none at first. */
  readonly db: TestDb;
  datasource(name: string): TestDb;
  /** Replaces an artifact from now on. `undefined` brings the real one back. */
  fake(ref: string, fake: Fake | undefined): void;

  /** Runs a job to its end. */
  runJob(name: string, parameters?: JobParameters): Promise<JobExecution>;
  /** Restarts an execution and runs it to its end. It keeps its parameters, and any that you pass replace them. */
  restartJob(execution: { executionId: number } | number, parameters?: JobParameters): Promise<JobExecution>;
  /** Runs one step of a job, with the job's properties but without its listeners or transitions. */
  runStep(job: string, step: string, parameters?: JobParameters): Promise<StepResult>;

  runBatchlet(batchlet: Subject, options?: ArtifactOptions): Promise<StepResult>;
  /** Reads to the end, in a chunk step. */
  runReader<Item = unknown>(reader: Subject, options?: ArtifactOptions): Promise<ItemsResult<Item>>;
  runProcessor<Item = unknown>(
    processor: Subject,
    items: readonly unknown[],
    options?: ArtifactOptions,
  ): Promise<ItemsResult<Item>>;
  runWriter(writer: Subject, items: readonly unknown[], options?: ArtifactOptions): Promise<StepResult>;
  /** Makes an artifact of any kind within a running step, and gives what `use` returns or throws. */
  runArtifact<Artifact, Result>(
    artifact: Subject<Artifact>,
    use: (artifact: Artifact, context: ArtifactContext) => Result,
    options?: ArtifactOptions,
  ): Promise<Awaited<Result>>;

  /** Cuts off what still runs, and drops the tables. It can be passed on unbound, as in `t.after(kit.close)`. */
  readonly close: () => Promise<void>;
}
