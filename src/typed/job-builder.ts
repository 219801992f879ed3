import type { BatchletWork, ChunkOptions, DeciderWork, Routing, StepOptions, Transitions } from './job-options.js';

/** A job or a flow in which each transition names an element that exists. */
export interface JobDefinition {
  /** Only for the compiler. */
  readonly 'transitions to steps that do not exist': never;
}

/** `Name`, unless an earlier element has it. */
export type NewName<Name, Names> = string extends Names
  ? Name
  : Name & NoInfer<Name extends Names ? { 'an earlier step already has this name': Name } : unknown>;

/** The names that `next` and `on` lead to. One that is known only to be text cannot be checked. */
export type TargetsOf<Next, On> = LiteralText<Next> | (On extends Transitions ? LiteralText<On[keyof On]> : never);

/** The members of a union that are one particular text. */
export type LiteralText<Value> = Value extends string ? (string extends Value ? never : Value) : never;

/** Refuses a processor that never returns anything, which would filter every item out. */
export type ProcessorResult<Output> = [Output] extends [never]
  ? unknown
  : unknown extends Output
    ? unknown
    : [Output] extends [void]
      ? { 'the processor must return an item, or null to leave it out': true }
      : unknown;

/** Adds a flow's elements to the empty builder that it is given. */
export type FlowBuilder<Parameters> = (flow: JobBuilder<Parameters>) => JobDefinition;

/** A job, or a flow of one. Each method gives a new job with one more element, and leaves this one as it is. */
export interface JobBuilder<Parameters, Names = never, Targets = never> {
  /** Only for the compiler, which shows these names when the job is used as a `JobDefinition`. */
  readonly 'transitions to steps that do not exist': Exclude<Targets, Names>;

  /** Adds a step that does one task. */
  batchlet<Name extends string, Next extends string | null = never, const On extends Transitions = never>(
    name: NewName<Name, Names>,
    work: BatchletWork<Parameters>,
    options?: StepOptions<Parameters, Next, On>,
  ): JobBuilder<Parameters, Names | Name, Targets | NoInfer<TargetsOf<Next, On>>>;

  // The compiler checks the options once before it has looked into their functions. A type that only a function
  // can tell is `never` until then, which any writer accepts; `Fields` says whether there is a processor to wait for.
  /** Adds a step that reads, processes and writes items, and commits them in chunks. */
  chunk<
    Name extends string,
    Input = never,
    Fields extends keyof ChunkOptions<never, never, never, never, never, never> = never,
    Valid = Input,
    Output = 'processor' extends Fields ? never : Valid,
    Next extends string | null = never,
    const On extends Transitions = never,
  >(
    name: NewName<Name, Names>,
    options: ChunkOptions<Parameters, Input, Valid, Output, Next, On> & { [Field in Fields]?: unknown } & NoInfer<{
        processor?: ProcessorResult<Output>;
      }>,
  ): JobBuilder<Parameters, Names | Name, Targets | NoInfer<TargetsOf<Next, On>>>;

  /** Adds a choice between transitions. */
  decision<Name extends string, Next extends string | null = never, const On extends Transitions = never>(
    name: NewName<Name, Names>,
    decider: DeciderWork<Parameters>,
    options?: Routing<Next, On>,
  ): JobBuilder<Parameters, Names | Name, Targets | NoInfer<TargetsOf<Next, On>>>;

  /** Adds a sequence of elements that lead only to each other. */
  flow<Name extends string, Next extends string | null = never, const On extends Transitions = never>(
    name: NewName<Name, Names>,
    build: FlowBuilder<Parameters>,
    options?: Routing<Next, On>,
  ): JobBuilder<Parameters, Names | Name, Targets | NoInfer<TargetsOf<Next, On>>>;

  /** Adds flows that run side by side, each under its name. */
  split<Name extends string, Next extends string | null = never>(
    name: NewName<Name, Names>,
    flows: Readonly<Record<string, FlowBuilder<Parameters>>>,
    options?: Pick<Routing<Next, never>, 'next'>,
  ): JobBuilder<Parameters, Names | Name, Targets | NoInfer<LiteralText<Next>>>;
}
