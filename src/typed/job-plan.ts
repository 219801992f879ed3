/** Registered, so that a job is recognised whichever copy of the package defined it. */
export const planKey: unique symbol = Symbol.for('batchwright.jobPlan');

/** Where in the user's code a call was made. */
export interface CallSite {
  stack?: string;
}

/** One call of the builder, as it was made. Plain JavaScript may have passed anything. */
export interface PlannedElement {
  readonly kind: 'batchlet' | 'chunk' | 'decision' | 'flow' | 'split';
  readonly id: unknown;
  /** A batchlet or a decider; a flow's builder; or a split's builders by name. */
  readonly work?: unknown;
  readonly options: unknown;
  readonly site: CallSite;
}

/** What `defineJob` and the calls after it have recorded. Nothing in it has been checked. */
export interface JobPlan {
  readonly options: unknown;
  readonly site: CallSite;
  readonly elements: readonly PlannedElement[];
  /** A longer job has been made from it, so whoever runs this one may have dropped that by mistake. */
  isContinued?: boolean;
  /** How many elements have been added to its empty beginning, on any branch. They all share this object. */
  readonly added: { count: number };
}

export const useTheResult = 'Each call such as .chunk() returns a new job: use what the last one returns.';

export function planOf(value: unknown): JobPlan | undefined {
  return (value as { [planKey]?: JobPlan } | null | undefined)?.[planKey];
}
