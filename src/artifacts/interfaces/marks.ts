/** Where a mark stands, or is to go. Both parts hold what a checkpoint can. */
export interface MarkPosition<Value = unknown, Basis = unknown> {
  /** What commands show and set. In a position to go to, `undefined` leaves the mark where it is. */
  readonly value: Value | undefined;
  /** What the value depends on, for the next run to check. It is absent once a person has set the value. */
  readonly basis?: Basis | undefined;
}

/** A mark that this job instance holds. No other can take or change it until this one has ended. */
export interface HeldMark<Value = unknown, Basis = unknown> {
  readonly name: string;
  /** Where the last completed run left it. The value is `undefined` in the first run. */
  readonly last: MarkPosition<Value, Basis>;
  /** Where it goes when the job completes, if this or an earlier attempt has said so. */
  readonly next: MarkPosition<Value, Basis> | undefined;
  /** Stores `next` unless there is one, and gives the one that holds. So restarts and partitions share one range. */
  fixNext(position: MarkPosition<Value, Basis>): Promise<MarkPosition<Value, Basis>>;
  /** Replaces `next`, for a source that tells it only at its end. */
  setNext(position: MarkPosition<Value, Basis>): Promise<void>;
}

/** Which mark to take. */
export interface TakeMarkOptions {
  /** The default is the step's id. */
  readonly name?: string | undefined;
  /** How long to wait for a run that holds it, in milliseconds. The default is 10 seconds. */
  readonly wait?: number | undefined;
}

/** How far a job has read, from one run to the next. A mark moves when the job and the step that took it complete. */
export interface StepMarks {
  /** Takes a mark of this job for this instance. A restart, and each partition, gets the same again. */
  take<Value = unknown, Basis = unknown>(options?: TakeMarkOptions): Promise<HeldMark<Value, Basis>>;
  /** Where the last completed run left a mark. It takes nothing. The default name is the step's id. */
  peek<Value = unknown, Basis = unknown>(name?: string): Promise<MarkPosition<Value, Basis>>;
}
