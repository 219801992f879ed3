import type { StepContext } from '../artifacts/index.js';

/*
 * Exact numbers and dates travel as text, which a writer of typed cells cannot tell from an id or a word that looks the
 * same. The reader knows, and tells the step.
 */

/** What the text of a column stands for. A `date` may also be a time or a timestamp. */
export type TextKind = 'number' | 'date';

/** By the step's metrics, which are one object even where each artifact has a `step` of its own. */
const announced = new WeakMap<StepContext['metrics'], ReadonlyMap<string, TextKind>>();

/** For a step's reader, when it opens. It gives the kind of each key that has one. */
export function announceTextKinds(step: StepContext, kinds: Iterable<readonly [string, TextKind | undefined]>): void {
  const known = [...kinds].filter((entry): entry is [string, TextKind] => entry[1] !== undefined);
  announced.set(step.metrics, new Map(known));
}

/** What the step's reader has said of a key. */
export function textKindOf(step: StepContext, key: string): TextKind | undefined {
  return announced.get(step.metrics)?.get(key);
}
