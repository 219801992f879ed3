import type { Db } from '../sql/db.js';

/** Something that a step keeps outside the repository for a restart, such as a staging table. */
export interface Leftover<Details = unknown> {
  /** Names the code that removes it. */
  readonly kind: string;
  /** Tells it from the step's others of its kind, and names it in messages. */
  readonly name: string;
  /** What its removal needs, as plain JSON. It is stored in the clear, so it holds no secret. */
  readonly details: Details;
}

/** A leftover with the partition that noted it. */
export interface NotedLeftover<Details = unknown> extends Leftover<Details> {
  readonly partition: number | null;
}

/** A step's leftovers. Each is removed once the step completes, or its job instance is abandoned or purged. */
export interface Leftovers {
  /** Stores the note at once, outside the chunk's transaction, in place of any of that name. Note a thing before making it. */
  note(leftover: Leftover): Promise<void>;
  /** Drops the note of something that is gone for good. */
  forget(leftover: Pick<Leftover, 'kind' | 'name'>): Promise<void>;
  /** What the step has noted of its present work, in any partition or execution. */
  list<Details>(kind: string): Promise<NotedLeftover<Details>[]>;
  /** Twenty hex digits to name things by. A step's partitions and restarts share them, until it begins from the start. */
  workId(): Promise<string>;
}

/** What the code of a kind of leftover works with. It may run in any process, long after the job. */
export interface LeftoverContext {
  readonly db: Db;
  readonly datasource: (name: string) => Db;
}

/** The same, at the end of the step. */
export interface CompletionContext extends LeftoverContext {
  /** How many partitions the step has, or null. */
  readonly partitions: number | null;
  readonly warn: (code: string, message: string) => void;
  /** Its lines are stored with the execution. */
  readonly log: { info(fields: object, message: string): void };
  /** The properties that this execution gives each use of a built-in in the step's writer, but for a partition's own. */
  readonly writerProperties: (ref: string) => Promise<Readonly<Record<string, string>>[]>;
  /** The same, of only those uses that take nothing from a partition's plan. */
  readonly sharedWriters: (ref: string) => Promise<Readonly<Record<string, string>>[]>;
}

/** The code for one kind of leftover. */
export interface LeftoverKind<Details = unknown> {
  /** Must succeed when the thing is gone already, or was never made. After an error it is called again later. */
  remove(leftover: Leftover<Details>, context: LeftoverContext): Promise<void>;
  /**
   * Puts a step's leftovers of this kind to use, in one fenced transaction, once nothing else can fail the step. It is
   * called again if the step is cut off before its end is stored.
   */
  complete?(leftovers: readonly NotedLeftover<Details>[], context: CompletionContext): Promise<void>;
}

/** Loads the code of each kind, by its name. */
export type LeftoverKinds = Readonly<Record<string, () => Promise<LeftoverKind>>>;
