import type * as listeners from '../artifacts/interfaces/listeners.js';
import type {
  PartitionAnalyzer,
  PartitionCollector,
  PartitionMapper,
  PartitionPlan,
  PartitionReducer,
} from '../artifacts/interfaces/partition-artifacts.js';
import type { Awaitable, Batchlet, CheckpointAlgorithm, Decider } from '../artifacts/interfaces/step-artifacts.js';
import type { StepExecution } from '../model/executions/execution.js';
import type { BuiltinBatchlet, BuiltinMapper } from './builtins/builtin.js';
import type { ReaderOf } from './items/readers.js';
import type { ItemSchema } from './items/schema.js';
import type { WriterOf } from './items/writers.js';
import type { CheckedParameters, ParameterValues, Promised, TypedContext } from './step-context.js';

/** An artifact by its ref, as in job XML: a class under the jobs folder, or one that the `artifactFactory` makes. */
export interface ArtifactByRef {
  readonly ref: string;
  /** Keeps a built-in of the wrong kind from passing for a ref. */
  readonly kind?: undefined;
  readonly properties?: Readonly<Record<string, string>>;
}

/** An artifact itself, its class or its ref. */
export type ArtifactOf<Artifact, Parameters> =
  Artifact | ArtifactByRef | (new (context: TypedContext<Parameters>) => Artifact);

/** An artifact, or a function that makes one for each step and partition. */
export type ArtifactOrMaker<Artifact, Parameters> =
  ArtifactOf<Artifact, Parameters> | ((context: TypedContext<Parameters>) => Awaitable<Artifact | ArtifactByRef>);

/** A value, or where to take it from at each start: a parameter, or a property of the partition. */
export type Setting<Value, Parameters> =
  | Value
  | { readonly parameter: keyof Parameters & string; readonly default?: Value }
  | { readonly partitionPlan: string; readonly default?: Value };

/** Text such as `500ms`, `30s` or `1h30m`. */
export type DurationSetting<Parameters> = Setting<string, Parameters>;

/** The settings that a step takes from its job, unless it has its own. */
export interface InheritedSettings<Parameters> {
  /** The delay before a retry, which doubles with each in a row. */
  retryDelay?: DurationSetting<Parameters>;
  /** How many records may be set aside in one run of a step or partition. */
  rejectLimit?: Setting<number, Parameters>;
  /** Seconds that a chunk's transaction may last. */
  transactionTimeout?: Setting<number, Parameters>;
}

/** What `defineJob` takes. */
export interface JobOptions<
  Declared,
  Parameters = NoInfer<ParameterValues<Declared>>,
> extends InheritedSettings<Parameters> {
  parameters?: Declared & NoInfer<CheckedParameters<Declared>>;
  /** What classes find in `job.properties`. */
  properties?: Readonly<Record<string, string>>;
  listeners?: readonly ArtifactOrMaker<listeners.JobListener, Parameters>[];
  restartable?: Setting<boolean, Parameters>;
  timeout?: DurationSetting<Parameters>;
  /** How long code has to obey the stop that a timeout sends. */
  timeoutGrace?: DurationSetting<Parameters>;
  /** A run that takes longer raises an alert. */
  expectedDuration?: DurationSetting<Parameters>;
  /** Whether a queued run that was interrupted restarts by itself. */
  recovery?: Setting<'auto' | 'manual', Parameters>;
  /** How many executions of the job may run at once. */
  concurrency?: Setting<number, Parameters>;
  /** The parameters to mask. */
  secrets?: readonly (keyof Parameters & string)[];
  isolation?: Setting<'shared' | 'process', Parameters>;
  /** Such as `256MB`. It implies a process of the job's own. */
  memoryLimit?: Setting<string, Parameters>;
}

/** Goes to the element of this name, or ends the job. Text in place of `true` is the job's exit status. */
export type Transition =
  | string
  | { readonly end: true | string }
  | { readonly fail: true | string }
  | { readonly stop: true | string; readonly restart?: string };

/** Transitions by exit status, in which `*` and `?` are wildcards. The first that matches is taken. */
export type Transitions = Readonly<Record<string, Transition>>;

/** Where a step or a flow leads. */
export interface Routing<Next, On> {
  /** What runs when it ends normally and no transition matches. The default is the next in order; `null` is nothing. */
  next?: Next;
  on?: On;
}

/** How a step is split. It needs one of `partitions`, `plan` and `mapper`. */
export interface PartitionOptions<Parameters> {
  partitions?: Setting<number, Parameters>;
  /** For each partition, what `partitionPlan(name)` gives. */
  plan?: readonly Readonly<Record<string, string | number>>[];
  mapper?:
    | BuiltinMapper
    | ArtifactOf<PartitionMapper, Parameters>
    | ((
        context: TypedContext<Parameters>,
      ) => Awaitable<PartitionPlan | BuiltinMapper | PartitionMapper | ArtifactByRef>);
  /** How many run at once. A mapper says so in its plan. */
  threads?: Setting<number, Parameters>;
  collector?: ArtifactOf<PartitionCollector, Parameters> | ((context: TypedContext<Parameters>) => unknown);
  analyzer?: ArtifactOrMaker<PartitionAnalyzer, Parameters>;
  reducer?: ArtifactOrMaker<PartitionReducer, Parameters>;
}

/** What any step takes. */
export interface StepOptions<Parameters, Next, On, Listener = listeners.StepListener>
  extends Routing<Next, On>, InheritedSettings<Parameters> {
  /** What classes find in `step.properties`. */
  properties?: Readonly<Record<string, string>>;
  listeners?: readonly ArtifactOrMaker<Listener, Parameters>[];
  partition?: PartitionOptions<Parameters>;
  startLimit?: Setting<number, Parameters>;
  allowStartIfComplete?: Setting<boolean, Parameters>;
  timeout?: DurationSetting<Parameters>;
}

/** A class, with its subclasses; or text as in job XML, such as `code:23505`. */
export type ErrorKind = (abstract new (...values: never[]) => Error) | string;

/** Some errors. The nearest class decides, and `except` wins a tie. */
export interface ErrorFilter {
  on: readonly ErrorKind[];
  except?: readonly ErrorKind[];
}

/** A listener of a chunk step is whichever of these methods it has. */
export interface ChunkStepListener<Input, Output>
  extends
    listeners.StepListener,
    listeners.ChunkListener,
    listeners.ItemReadListener<Input>,
    listeners.ItemProcessListener<Input, Output>,
    listeners.ItemWriteListener<Output>,
    listeners.SkipReadListener,
    listeners.SkipProcessListener<Input>,
    listeners.SkipWriteListener<Output>,
    listeners.RetryReadListener,
    listeners.RetryProcessListener<Input>,
    listeners.RetryWriteListener<Output> {}

/** What a chunk step takes. */
export interface ChunkOptions<Parameters, Input, Valid, Output, Next, On> extends StepOptions<
  Parameters,
  Next,
  On,
  NoInfer<ChunkStepListener<Input, Output>>
> {
  reader: ReaderOf<Input, TypedContext<Parameters>> | ArtifactByRef;
  /** A Standard Schema. It types the items that it accepts, and the rest are rejected. */
  schema?: ItemSchema<Valid>;
  /** Null filters the item out. So does undefined, but from a function it gets a warning. */
  processor?:
    | ((item: NoInfer<Valid>, context: TypedContext<Parameters>) => Awaitable<Output | null | undefined>)
    | ArtifactOf<{ processItem: (item: NoInfer<Valid>) => Awaitable<Output | null | undefined> }, Parameters>;
  writer: WriterOf<NoInfer<Output>, TypedContext<Parameters>> | ArtifactByRef;
  /** Items in a chunk. The default is 10, times `itemConcurrency`. */
  itemCount?: Setting<number, Parameters>;
  /** Seconds after which a chunk ends though it is not full. */
  timeLimit?: Setting<number, Parameters>;
  /** Decides where chunks end, in place of `itemCount` and `timeLimit`. */
  checkpointAlgorithm?: ArtifactOrMaker<CheckpointAlgorithm, Parameters>;
  skip?: ErrorFilter & { limit?: Setting<number, Parameters> };
  /** An error that is also among `noRollback` has only its call repeated, and not the chunk. */
  retry?: ErrorFilter & { limit?: Setting<number, Parameters>; noRollback?: ErrorFilter };
  /** The step fails when it has read fewer. */
  minItems?: Setting<number, Parameters>;
  /** The step, or a partition, fails when it has rejected a larger share of all that it read. From 0 to 100. */
  rejectPercent?: Setting<number, Parameters>;
  /** How many calls of the processor may be under way at once. The default is 1. */
  itemConcurrency?: Setting<number, Parameters>;
  /** The most calls of the processor in a period, such as `100/1s`, over all partitions, executions and workers. */
  rateLimit?: Setting<string, Parameters>;
  /** Steps with one key share one limit. The default is the job and step. */
  rateLimitKey?: Setting<string, Parameters>;
  /** Whether the next chunk is read and processed while this one is written and committed. */
  pipeline?: Setting<boolean, Parameters>;
}

/** A function's text is the step's exit status. It may also return a batchlet, which is then run. */
export type BatchletWork<Parameters> =
  | BuiltinBatchlet
  | ArtifactOf<Batchlet, Parameters>
  | ((
      context: TypedContext<Parameters>,
    ) => Promised<string | null | undefined | void | BuiltinBatchlet | Batchlet | ArtifactByRef>);

/** A function gets the last step before it, or that of each flow of a split, and returns the job's exit status. */
export type DeciderWork<Parameters> =
  | ArtifactOf<Decider, Parameters>
  | ((executions: StepExecution[], context: TypedContext<Parameters>) => Promised<string>);
