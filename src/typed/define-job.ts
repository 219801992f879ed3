import type { JobBuilder } from './job-builder.js';
import type { JobOptions } from './job-options.js';
import { type CallSite, type JobPlan, type PlannedElement, planKey } from './job-plan.js';
import type { DeclaredParameters, ParameterValues } from './step-context.js';

/** Begins a job. Export it by default from `jobs/NAME.job.ts`, or give it to `createRuntime({ jobs })`. */
export function defineJob<const Declared extends DeclaredParameters | undefined = undefined>(
  options?: JobOptions<Declared>,
): JobBuilder<ParameterValues<Declared>> {
  return new Recorder({
    options,
    site: callerOf(defineJob),
    elements: [],
    added: { count: 0 },
  }) as unknown as JobBuilder<ParameterValues<Declared>>;
}

/** Only records, since every program that imports the package loads it. `compile/` checks and translates. */
class Recorder {
  readonly [planKey]: JobPlan;

  constructor(plan: JobPlan) {
    this[planKey] = plan;
  }

  batchlet = (id: unknown, work: unknown, options: unknown): Recorder =>
    this.#then({ kind: 'batchlet', id, work, options, site: callerOf(this.batchlet) });

  chunk = (id: unknown, options: unknown): Recorder =>
    this.#then({ kind: 'chunk', id, options, site: callerOf(this.chunk) });

  decision = (id: unknown, work: unknown, options: unknown): Recorder =>
    this.#then({ kind: 'decision', id, work, options, site: callerOf(this.decision) });

  flow = (id: unknown, build: unknown, options: unknown): Recorder =>
    this.#then({ kind: 'flow', id, work: this.#built(build), options, site: callerOf(this.flow) });

  split = (id: unknown, flows: object | undefined, options: unknown): Recorder => {
    const work = Object.entries(flows ?? {}).map(([name, build]) => [name, this.#built(build)]);
    return this.#then({ kind: 'split', id, work, options, site: callerOf(this.split) });
  };

  #built(build: unknown): unknown {
    if (typeof build !== 'function') return undefined;
    return (build as (flow: Recorder) => unknown)(
      new Recorder({ ...this[planKey], elements: [], added: { count: 0 } }),
    );
  }

  #then(element: PlannedElement): Recorder {
    const plan = this[planKey];
    plan.isContinued = true;
    plan.added.count++;
    return new Recorder({ ...plan, isContinued: false, elements: [...plan.elements, element] });
  }
}

function callerOf(called: (...values: never[]) => unknown): CallSite {
  const site: CallSite = {};
  Error.captureStackTrace(site, called);
  return site;
}
