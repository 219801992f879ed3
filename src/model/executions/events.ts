import type { EndStatus } from './batch-status.js';
import { messageOf } from '../errors/errors.js';
import type { Interruption, StoredError } from './execution.js';
import type { Log } from '../log.js';
import type { Metrics } from './metrics.js';

/** Names the execution that an event is about. */
export interface JobEvent {
  executionId: number;
  instanceId: number;
  jobName: string;
}

/** Names the step that an event is about. */
export interface StepEvent extends JobEvent {
  stepExecutionId: number;
  stepName: string;
}

/** How a job or step ended. */
export interface EndEvent {
  batchStatus: EndStatus;
  exitStatus: string;
  error: StoredError | null;
}

/** The life-cycle events of what this process runs, or finds lost. */
export interface RuntimeEventMap {
  jobStarted: JobEvent;
  jobEnded: JobEvent & EndEvent & { interruption: Interruption | null; resumedBy: number | null };
  stepStarted: StepEvent;
  stepEnded: StepEvent & EndEvent & { metrics: Metrics };
}

/** Typed life-cycle events. A listener's error is logged, and affects neither the job nor other listeners. */
export interface RuntimeEvents {
  on<Name extends keyof RuntimeEventMap>(name: Name, listener: (event: RuntimeEventMap[Name]) => unknown): this;
  off<Name extends keyof RuntimeEventMap>(name: Name, listener: (event: RuntimeEventMap[Name]) => unknown): this;
}

export class EventBus implements RuntimeEvents {
  readonly #listeners = new Map<string, Set<(event: never) => unknown>>();

  constructor(private readonly log: Log) {}

  on<Name extends keyof RuntimeEventMap>(name: Name, listener: (event: RuntimeEventMap[Name]) => unknown): this {
    this.#listeners.set(name, (this.#listeners.get(name) ?? new Set()).add(listener));
    return this;
  }

  off<Name extends keyof RuntimeEventMap>(name: Name, listener: (event: RuntimeEventMap[Name]) => unknown): this {
    this.#listeners.get(name)?.delete(listener);
    return this;
  }

  hasListeners(name: keyof RuntimeEventMap): boolean {
    return (this.#listeners.get(name)?.size ?? 0) > 0;
  }

  emit<Name extends keyof RuntimeEventMap>(name: Name, event: RuntimeEventMap[Name]): void {
    for (const listener of [...(this.#listeners.get(name) ?? [])]) {
      new Promise((resolve) => resolve(listener(event as never))).catch((error: unknown) =>
        this.log.error({ event: name }, `a listener of ${name} threw: ${messageOf(error)}`),
      );
    }
  }
}

/** A hint that something changed anywhere in the cluster. `unknown` means that anything may have. */
export type Change = { kind: 'execution' | 'timer' | 'alert'; id: string; state: string | null } | { kind: 'unknown' };

/** Hints of changes from the whole cluster. They can be missed or doubled, so read the state when one comes. */
export interface ChangeSource {
  /** Gives a function that ends the subscription. */
  subscribe(listener: (change: Change) => void): () => void;
}
