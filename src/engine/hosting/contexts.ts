import type { JobContext, StepContext } from '../../artifacts/interfaces/artifact-context.js';
import type { Properties, Step } from '../../jsl/job.js';
import type { BatchStatus, EndStatus } from '../../model/executions/batch-status.js';
import type { JobParameters } from '../../model/executions/execution.js';
import { emptyMetrics, type Metrics } from '../../model/executions/metrics.js';
import type { ExecutionFacts } from '../../repository/ownership/claims.js';
import type { JobState } from '../job-state/job-state.js';
import type { RunControl } from '../execution/run-control.js';

/** What a job's and a step's context have in common. */
abstract class RunContext {
  exitStatus: string | null = null;
  transientUserData: unknown = null;
  #ended: EndStatus | undefined;
  #onUnsetRead: (() => void) | undefined;
  readonly #control: RunControl;

  constructor(control: RunControl) {
    this.#control = control;
  }

  get batchStatus(): BatchStatus {
    return this.#ended ?? (this.#control.stopping ? 'STOPPING' : 'STARTED');
  }

  end(status: EndStatus): void {
    this.#ended = status;
  }

  /** Tells `listener` if the transient user data is read before anything has set it. */
  watchForUnsetData(listener: () => void): void {
    if (this.#onUnsetRead || this.transientUserData !== null) return;
    this.#onUnsetRead = listener;
    Object.defineProperty(this, 'transientUserData', {
      get: () => {
        listener();
        return null;
      },
      set: (value: unknown) => {
        this.#onUnsetRead = undefined;
        Object.defineProperty(this, 'transientUserData', { value, writable: true });
      },
    });
  }

  /** Starts the context of a split's flow from that of its job. */
  inherit(job: RunContext): void {
    this.exitStatus = job.exitStatus;
    if (job.#onUnsetRead) this.watchForUnsetData(job.#onUnsetRead);
    else this.transientUserData = job.transientUserData;
  }
}

export class RunningJob extends RunContext implements JobContext {
  readonly jobName: string;
  readonly instanceId: number;
  readonly executionId: number;
  readonly #parameters: JobParameters;
  readonly #shared: JobState;

  constructor(
    facts: ExecutionFacts,
    readonly properties: Properties,
    control: RunControl,
    shared: JobState,
  ) {
    super(control);
    this.#shared = shared;
    this.jobName = facts.jobName;
    this.instanceId = facts.instanceId;
    this.executionId = facts.executionId;
    this.#parameters = Object.freeze({ ...facts.parameters });
  }

  /** A getter, so that logging the context does not print secrets. */
  get parameters(): JobParameters {
    return this.#parameters;
  }

  /** The runtime's side of `state`. */
  get shared(): JobState {
    return this.#shared;
  }

  get state(): Record<string, unknown> {
    return this.#shared.values;
  }

  /** Plain JavaScript would otherwise lose `job.state = { … }` in silence. */
  set state(values: Record<string, unknown>) {
    const copy = { ...values };
    for (const key of Object.keys(this.state)) delete this.state[key];
    Object.assign(this.state, copy);
  }
}

export class RunningStep extends RunContext implements StepContext {
  readonly stepName: string;
  readonly properties: Properties;
  readonly metrics: Metrics = emptyMetrics();
  exception: Error | null = null;
  persistentUserData: unknown = null;
  drained = false;
  checkpointDue = false;

  constructor(
    step: Step,
    readonly stepExecutionId: number,
    readonly partition: number | null,
    readonly resuming: boolean,
    control: RunControl,
  ) {
    super(control);
    this.stepName = step.id;
    this.properties = step.properties;
  }

  /** The context as artifacts see it, whose metrics are those of the whole run. */
  showing(totals: Readonly<Metrics>): StepContext {
    if (totals === this.metrics) return this;
    return new Proxy(this, { get: (step, name): unknown => (name === 'metrics' ? totals : Reflect.get(step, name)) });
  }
}
