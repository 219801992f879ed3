import type { DeclaredParameter } from '../model/jobs/declared-parameter.js';

/** A job as the engine runs it: every substitution is resolved, and every default is filled in. */
export interface Job {
  readonly id: string;
  readonly file: string;
  readonly line: number;
  readonly restartable: boolean;
  readonly properties: Properties;
  readonly listeners: readonly ArtifactRef[];
  readonly elements: readonly ExecutionElement[];
  readonly settings: JobSettings;
  /** Empty when the job declares none, and so takes any. */
  readonly parameters: readonly DeclaredParameter[];
}

export type Properties = Readonly<Record<string, string>>;

/** The job's `batchwright.*` properties. Durations are in milliseconds. */
export interface JobSettings {
  readonly timeout?: number;
  /** How long code has to obey the stop that a timeout sends. Default 5 s. */
  readonly timeoutGrace: number;
  readonly recovery: 'auto' | 'manual';
  readonly concurrency?: number;
  /** `batchwright.expectedDuration`: a run that takes longer raises an alert. */
  readonly expectedDuration?: number;
  /** `batchwright.secrets`: parameters to mask besides those whose name gives them away. */
  readonly secrets: readonly string[];
  /** With `process`, a worker runs the job in a process of its own. A `memoryLimit` implies it. */
  readonly isolation?: 'shared' | 'process';
  /** The most memory that the job's process may use, in megabytes. */
  readonly memoryLimit?: number;
}

/** At most `calls` in any `period` of milliseconds. */
export interface RateLimit {
  readonly calls: number;
  readonly period: number;
}

/** A step's `batchwright.*` properties. The last three fall back on the job's. */
export interface StepSettings {
  readonly timeout?: number;
  /** A chunk step that has read fewer items fails. */
  readonly minItems?: number;
  /** A chunk step or a partition that has rejected a larger share of its input fails. */
  readonly rejectPercent?: number;
  /** How many `processItem` calls may be under way at once. Absent is 1. */
  readonly itemConcurrency?: number;
  readonly rateLimit?: RateLimit;
  /** Absent, the key is the job and step. */
  readonly rateLimitKey?: string;
  /** Whether the next chunk is read and processed during this one's write. Absent leaves that to the engine. */
  readonly pipeline?: boolean;
  readonly retryDelay?: number;
  readonly rejectLimit?: number;
  /** `jakarta.transaction.global.timeout` (or `javax.…`), in milliseconds. Absent for 0. */
  readonly transactionTimeout?: number;
}

export interface ArtifactRef {
  readonly ref: string;
  readonly line: number;
  readonly properties: Properties;
}

export type ExecutionElement = Step | Flow | Split | Decision;

interface Element {
  readonly id: string;
  readonly line: number;
}

export interface Step extends Element {
  readonly kind: 'step';
  readonly next?: string;
  /** 0 is no limit. */
  readonly startLimit: number;
  readonly allowStartIfComplete: boolean;
  readonly properties: Properties;
  readonly settings: StepSettings;
  readonly listeners: readonly ArtifactRef[];
  readonly batchlet?: ArtifactRef;
  readonly chunk?: Chunk;
  readonly partition?: Partition;
  readonly transitions: readonly Transition[];
}

export interface Flow extends Element {
  readonly kind: 'flow';
  readonly next?: string;
  readonly elements: readonly ExecutionElement[];
  readonly transitions: readonly Transition[];
}

export interface Split extends Element {
  readonly kind: 'split';
  readonly next?: string;
  readonly flows: readonly Flow[];
}

export interface Decision extends Element {
  readonly kind: 'decision';
  readonly decider: ArtifactRef;
  readonly transitions: readonly Transition[];
}

export type Transition = { readonly on: string; readonly line: number } & (
  | { readonly kind: 'next'; readonly to: string }
  | { readonly kind: 'end' | 'fail'; readonly exitStatus?: string }
  | { readonly kind: 'stop'; readonly exitStatus?: string; readonly restart?: string }
);

export interface Chunk {
  readonly reader: ArtifactRef;
  readonly processor?: ArtifactRef;
  readonly writer: ArtifactRef;
  /** Present exactly when the checkpoint policy is `custom`. */
  readonly checkpointAlgorithm?: ArtifactRef;
  readonly itemCount: number;
  /** In seconds. 0 is no limit. */
  readonly timeLimit: number;
  /** Infinity when there is none. */
  readonly skipLimit: number;
  readonly retryLimit: number;
  readonly skippable: ExceptionClasses;
  readonly retryable: ExceptionClasses;
  readonly noRollback: ExceptionClasses;
}

export interface ExceptionClasses {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

export interface Partition {
  /** Used when there is no mapper. */
  readonly plan: StaticPlan;
  readonly mapper?: ArtifactRef;
  readonly collector?: ArtifactRef;
  readonly analyzer?: ArtifactRef;
  readonly reducer?: ArtifactRef;
}

export interface StaticPlan {
  readonly partitions: number;
  /** 0 is as many as there are partitions. */
  readonly threads: number;
  /** By partition number. It may have holes, and may be longer than `partitions`. */
  readonly partitionProperties: readonly (Properties | undefined)[];
}
