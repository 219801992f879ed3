import type { ArtifactLoader, CreateOptions } from '../loading/artifact-loader.js';
import type { ArtifactContext } from './artifact-context.js';

/** The job property by which the XML of a typed job names its code, as `VERSION/NAME`. */
export const codeProperty = 'batchwright:code';

/** The artifact property that names a place in that code, such as `load:reader`. */
export const slotProperty = 'slot';

/** The classes that `<include>` and `<exclude>` stand for, by the names that the XML gives them. */
export type ErrorClasses = ReadonlyMap<string, { readonly prototype: unknown }>;

/** What the engine lends to a typed job's code while it makes an artifact. */
export interface CodeHost {
  readonly artifacts: ArtifactLoader;
  /** The properties of the partition that is running. Empty outside one. */
  readonly partition: Readonly<Record<string, string>>;
  /** The file and line, for messages. */
  readonly place: string;
  /** Has the secrets among these properties masked, and gives the check of them against a class's declarations. */
  admit(ref: string, properties: Readonly<Record<string, string>>): NonNullable<CreateOptions['check']>;
}

/** All of a typed job that its XML cannot hold: functions, classes and options. */
export interface JobCode {
  readonly version: string;
  readonly errorClasses: ErrorClasses;
  create(slot: string, context: ArtifactContext, host: CodeHost): Promise<object>;
  /** The properties of each use of a built-in in a step's writer. No writer is made. */
  writersIn(
    slot: string,
    ref: string,
    context: ArtifactContext,
    host: CodeHost,
  ): Promise<Readonly<Record<string, string>>[]>;
}

/** Finds the code that a value of `codeProperty` names. Rejects when this process cannot have that version. */
export type CodeFinder = (written: string) => Promise<JobCode>;
