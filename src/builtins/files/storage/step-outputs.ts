import type { StepContext } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';

/** The outputs that each step or partition has open, and who has each. */
const openInStep = new WeakMap<StepContext, Map<string, object>>();

/** Of two writers with one path, the last would replace the first. */
export function claimOutput(step: StepContext, path: string, owner: object): void {
  const open = openInStep.get(step) ?? new Map<string, object>();
  if ((open.get(path) ?? owner) !== owner) {
    throw new FileError('OUTPUT_SHARED', `Two writers of the step write ${path}. Give each its own path.`);
  }
  openInStep.set(step, open.set(path, owner));
}

export function releaseOutput(step: StepContext, path: string, owner: object): void {
  const open = openInStep.get(step);
  if (open?.get(path) === owner) open.delete(path);
}
