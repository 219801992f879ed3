import { types } from 'node:util';
import { InvalidInputError } from '../../model/errors/errors.js';
import { isBuiltin } from '../builtins/builtin.js';
import { type ArtifactKind, artifactKinds, type Methods } from './artifact-kinds.js';

// Code that would be called, do nothing, and let its step complete.

/** Calling a generator function runs none of it. Only a reader's is gone through. */
export function refuseGenerator(given: unknown, kind: ArtifactKind, place: string): void {
  const methods = artifactKinds[kind].methods.map((name) => (given as Methods | null | undefined)?.[name]);
  if (![given, ...methods].some(types.isGeneratorFunction)) return;
  const message = `${place}: the ${kind} has a generator function, whose code would never run. Remove the "*", and return the result. Only a step's "reader" itself may be a generator.`;
  throw new InvalidInputError('INVALID_ARTIFACT', message);
}

/** For what a batchlet's function has returned, when that is no batchlet. */
export function refuseUndoneWork(result: unknown, place: string): void {
  const isWork = (each: unknown): boolean =>
    typeof each === 'function' || types.isPromise(each) || types.isGeneratorObject(each) || isBuiltin(each);
  if (!(Array.isArray(result) ? result.some(isWork) : isWork(result))) return;
  const message = `${place}: the batchlet returned work that nothing would run or wait for: a function, a generator, or a list of built-ins or promises. Await the work within it, and give each built-in a step of its own.`;
  throw new InvalidInputError('INVALID_ARTIFACT', message);
}
