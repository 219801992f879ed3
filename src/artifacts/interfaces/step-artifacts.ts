import type { StepExecution } from '../../model/executions/execution.js';

/** A value, or a promise of one. Any artifact method may be synchronous. */
export type Awaitable<T> = T | PromiseLike<T>;

/** A step that does one task. */
export interface Batchlet {
  /** Does the work. A string that it returns is the step's exit status. */
  process(): Awaitable<string | null | undefined | void>;
  /** Called while `process` is under way, when the execution is asked to stop. */
  stop?(): Awaitable<void>;
}

/** What a reader and a writer have in common. */
export interface Checkpointed<Checkpoint> {
  /** Gets the last committed checkpoint, or null. It is called again, on the same object, after a rollback. */
  open?(checkpoint: Checkpoint | null): Awaitable<void>;
  close?(): Awaitable<void>;
  checkpointInfo?(): Awaitable<Checkpoint | null | undefined>;
  /**
   * Promises that it shares nothing with other artifacts but its items and its databases, and uses neither `job.state`,
   * `persistentUserData` nor an exit status. A step of such a reader and such a writer is pipelined without being asked.
   */
  readonly canPipeline?: boolean;
}

/** The source of a chunk step's items. */
export interface ItemReader<Item = unknown, Checkpoint = unknown> extends Checkpointed<Checkpoint> {
  /** The next item, or null or undefined at the end. A skipped error's `record` and `line` are stored with it. */
  readItem(): Awaitable<Item | null | undefined>;
  /** Names the input, such as a file, for the records that are set aside. */
  readonly source?: string;
  /** The line on which the item last returned begins. */
  readonly line?: number;
  /** What it has found out about its input while open, such as a delimiter. `batchwright preview` shows it. */
  readonly detected?: Readonly<Record<string, string>>;
  /**
   * For a reader with no checkpoint: whether reading from the start again does no harm. With `false`, the default in a
   * typed job, an interrupted run waits for a person. Otherwise it goes on, with a warning unless this is `true`.
   */
  readonly canBeginAgain?: boolean;
}

/** Turns an item that was read into one to write. */
export interface ItemProcessor<Input = unknown, Output = unknown> {
  /** Null or undefined filters the item out. */
  processItem(item: Input): Awaitable<Output | null | undefined>;
}

/** The destination of a chunk step's items. */
export interface ItemWriter<Item = unknown, Checkpoint = unknown> extends Checkpointed<Checkpoint> {
  /**
   * `items` is empty when the processor filtered out the whole chunk. An error that is due to one of them may say so by
   * holding that very object as its `item`: the failure then names the item's source and line.
   */
  writeItems(items: Item[]): Awaitable<void>;
  /** Called when the commit of `items` has failed and been rolled back, to set the error's `item`. It must undo what it writes. */
  explainCommitError?(items: Item[], error: Error): Awaitable<void>;
  /** Called once, before `open`, for a writer that must be able to undo what other writers within it have done. */
  useSavepoints?(savepoints: Savepoints): void;
  /**
   * Whether a later run may give it the same items again without doubling them. It decides whether a new run takes over
   * the mark of an unfinished one that has written: in silence if true, not at all if false, and otherwise with a warning.
   * It is read after `open`.
   */
  readonly isIdempotent?: boolean | undefined;
  /**
   * Asked, perhaps before `open`, when a new run would be refused since an unfinished one was not idempotent. With true,
   * as when what that one wrote is gone, the new run goes on with a warning.
   */
  acceptsRepeats?(): Awaitable<boolean>;
}

/** A savepoint on a step's databases, `persistentUserData` and `job.state`. End each before `writeItems` returns. */
export interface Savepoints {
  begin(): void;
  release(): void;
  rollback(): Promise<void>;
}

/** Decides where chunks end, under `checkpoint-policy="custom"`. */
export interface CheckpointAlgorithm {
  /** Seconds that the next chunk's transaction may take. 0 is no limit. */
  checkpointTimeout?(): Awaitable<number>;
  beginCheckpoint?(): Awaitable<void>;
  isReadyToCheckpoint(): Awaitable<boolean>;
  endCheckpoint?(): Awaitable<void>;
}

/** Chooses the transition of a `<decision>`. */
export interface Decider {
  /** Gets the last step of the element before it, or of each flow of a split. Returns the job's new exit status. */
  decide(executions: StepExecution[]): Awaitable<string>;
}
