import type { StepContext } from '../artifacts/index.js';

/* An object puts a key such as `2027` before all others, so only the reader knows the order of a file's columns. */

/** By the step's metrics, which are one object even where each artifact has a `step` of its own. */
const orders = new WeakMap<StepContext['metrics'], readonly string[]>();

/** For a step's reader, when it opens. */
export function announceKeyOrder(step: StepContext, keys: readonly string[]): void {
  orders.set(step.metrics, keys);
}

export function keyOrderOf(step: StepContext): readonly string[] {
  return orders.get(step.metrics) ?? [];
}
