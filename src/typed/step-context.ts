import type { ArtifactContext } from '../artifacts/interfaces/artifact-context.js';

/** What the functions and classes of a typed job receive. */
export interface TypedContext<Parameters = TextParameters> extends ArtifactContext {
  /** The execution's parameters, each declared one as a value of its type. */
  readonly parameters: Readonly<Parameters> & TimerParameters;
  /** A property of the partition that is running. Without a fallback, it throws when the plan has none of that name. */
  readonly partitionPlan: (name: string, fallback?: string) => string;
}

/** The parameters of a job that declares none. */
export interface TextParameters {
  readonly [name: string]: string | undefined;
}

/** A value or a promise of it. With `Awaitable`, the compiler would explain a wrong one by the methods of promises. */
export type Promised<Value> = Value | Promise<Value>;

/** One parameter of a typed job. It is required, unless it is `optional` or has a default. */
export interface ParameterDeclaration {
  /** A date is given as its `YYYY-MM-DD`, and a duration in milliseconds. A list is the choices. */
  readonly type: 'text' | 'integer' | 'number' | 'boolean' | 'date' | 'duration' | readonly string[];
  /** A duration's is text, such as `30s`. */
  readonly default?: string | number | boolean;
  readonly optional?: boolean;
  readonly description?: string;
  /** Masks its value, though its name does not give it away. */
  readonly secret?: boolean;
}

/** A typed job's parameters, by name. */
export type DeclaredParameters = Readonly<Record<string, ParameterDeclaration>>;

/** The value of a parameter that has this `type`. */
export type ValueOfParameter<Type> = Type extends readonly (infer Choice)[]
  ? Choice
  : Type extends 'integer' | 'number' | 'duration'
    ? number
    : Type extends 'boolean'
      ? boolean
      : string;

/** What a timer adds to the parameters of the job that it starts. */
export interface TimerParameters {
  readonly timerId?: string;
  readonly scheduledTime?: string;
  readonly scheduledDate?: string;
  readonly timerInfo?: string;
  readonly timerFileVersion?: string;
}

/** The `parameters` that a job with these declarations finds in its context. */
export type ParameterValues<Declared> = Declared extends DeclaredParameters
  ? {
      -readonly [Name in keyof Declared]:
        | ValueOfParameter<Declared[Name]['type']>
        | (Declared[Name] extends { default: string | number | boolean } | { optional?: false; type: unknown }
            ? never
            : undefined);
    }
  : TextParameters;

/** Holds each declaration to the fields that exist, and its default to its type. */
export type CheckedParameters<Declared> = {
  readonly [Name in keyof Declared]: {
    readonly [Field in keyof Declared[Name]]: Field extends 'default'
      ? Declared[Name] extends { type: infer Type }
        ? Declared[Name][Field] extends (Type extends 'duration' ? string : ValueOfParameter<Type>) | undefined
          ? unknown
          : { 'the default must be a value of the type': Type }
        : unknown
      : Field extends keyof ParameterDeclaration
        ? unknown
        : { 'a parameter has no field': Field };
  };
};
