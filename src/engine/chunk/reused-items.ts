import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import type { StepRun } from '../step/step-run.js';

// An artifact that fills one object anew for each item overwrites the items that are still in use.

const remedy = 'Make a new object for each item, or freeze one that never changes.';

export function canChange(item: unknown): boolean {
  return typeof item === 'object' && !Object.isFrozen(item);
}

export function itemReusedByReader(): Error {
  const message = `The reader gave an object again that a concurrent call of the processor still has. ${remedy}`;
  return fatal(new BatchRuntimeError('ITEM_REUSED', message));
}

/** `previous` is an output that was still in use when the first of these was made. */
export function warnOfReusedOutput({ scope, place }: StepRun, outputs: readonly unknown[], previous: unknown): void {
  if (!outputs.some((output, at) => output === (at > 0 ? outputs[at - 1] : previous) && canChange(output))) return;
  const message = `The writer got one object for several items, so each has the values of the last. ${remedy}`;
  scope.warnings.add(place, 'ITEM_REUSED', message);
}
