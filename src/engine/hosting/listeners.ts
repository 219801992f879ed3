import type * as kinds from '../../artifacts/interfaces/listeners.js';
import type { ArtifactRef } from '../../jsl/job.js';
import { toError } from '../../model/errors/stored-error.js';
import type { ArtifactHost } from './artifact-host.js';

type AnyListener = Required<
  kinds.JobListener &
    kinds.StepListener &
    kinds.ChunkListener &
    kinds.ItemReadListener &
    kinds.ItemProcessListener &
    kinds.ItemWriteListener &
    kinds.SkipReadListener &
    kinds.SkipProcessListener &
    kinds.SkipWriteListener &
    kinds.RetryReadListener &
    kinds.RetryProcessListener &
    kinds.RetryWriteListener
> & {
  /** The specification's prose spells it so, and its interface without the s. Both are called. */
  onSkipWriteItems: unknown;
};

export type ListenerMethod = keyof AnyListener;
type Methods = Partial<Record<ListenerMethod, (...values: unknown[]) => unknown>>;

/** The listeners of a job or step. Each is whatever listener methods it has, and they are called in the XML's order. */
export class Listeners {
  readonly #all: Methods[] = [];

  async load(host: ArtifactHost, refs: readonly ArtifactRef[]): Promise<this> {
    // An empty ref is one that only a partition's plan resolves.
    for (const ref of refs) if (ref.ref !== '') this.#all.push(await host.create<Methods>(ref));
    return this;
  }

  has(method: ListenerMethod): boolean {
    return this.#all.some((listener) => typeof listener[method] === 'function');
  }

  /** Stops at the first that throws. */
  async call(method: ListenerMethod, ...values: unknown[]): Promise<void> {
    for (const listener of this.#all) {
      const name = method === 'onSkipWriteItem' && !listener[method] ? 'onSkipWriteItems' : method;
      if (typeof listener[name] === 'function') await listener[name](...values);
    }
  }

  /** For the methods that clean up: one listener's error does not keep the rest from running. */
  async callEach(method: ListenerMethod, onError: (error: Error) => void, ...values: unknown[]): Promise<void> {
    for (const listener of this.#all) {
      try {
        if (typeof listener[method] === 'function') await listener[method](...values);
      } catch (error) {
        onError(toError(error));
      }
    }
  }
}
