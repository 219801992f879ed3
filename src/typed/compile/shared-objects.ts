import type { StepContext } from '../../artifacts/interfaces/artifact-context.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { type ArtifactKind, artifactKinds, hasAny } from './artifact-kinds.js';

/** The step that last took each object that keeps state. */
const users = new WeakMap<object, StepContext>();

export const makeOneEach = 'Give its class, or a function that makes a new one.';

export function keepsState(value: unknown, kind: ArtifactKind): value is object {
  return hasAny(value, artifactKinds[kind].statefulWith);
}

/**
 * Lends an object to a step until that ends. Two steps that shared a reader would each get part of its items, and both
 * complete. `isFixed` says that the job holds this very object, and has no way to make another.
 */
export function lendToStep(
  artifact: unknown,
  kind: ArtifactKind,
  step: StepContext,
  place: string,
  isFixed: boolean,
): void {
  if (!keepsState(artifact, kind)) return;
  const user = users.get(artifact);
  const refuse = (fault: string): BatchRuntimeError =>
    new BatchRuntimeError(
      'SHARED_ARTIFACT',
      `${place}: the ${kind} of step "${step.stepName}" ${fault}. ${makeOneEach}`,
    );
  // In a pipeline each artifact has a `step` of its own, but they have one object as their metrics.
  if (user && user.metrics !== step.metrics && (user.batchStatus === 'STARTED' || user.batchStatus === 'STOPPING')) {
    throw refuse('is one object that keeps state, and another step, partition or execution is using it');
  }
  if (user && isFixed && kind === 'reader' && !hasAny(artifact, ['open'])) {
    throw refuse('is one object that has been read from before, and it has no open() to take it back');
  }
  users.set(artifact, step);
}
