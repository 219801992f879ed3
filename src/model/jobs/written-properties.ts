/** A property of an artifact, with what the job file says of it. */
export interface WrittenProperty {
  /** After substitution. */
  readonly text: string;
  /** Before substitution. */
  readonly written: string;
  readonly line: number;
  /** It depends on something that is not known yet, so `text` must not be judged. */
  readonly deferred?: boolean;
  /** It may hold a secret, so no message may show it. */
  readonly hidden?: boolean;
  /** A later property is made from it, which is reason enough for it to be there. */
  readonly isUsed?: boolean;
}

/** An artifact's element in a job file. */
export interface WrittenArtifact {
  readonly ref: string;
  readonly line: number;
  readonly properties: ReadonlyMap<string, WrittenProperty>;
  /** A property's name is not known yet, so any that seems absent may be there. */
  readonly hasDeferredName: boolean;
}
