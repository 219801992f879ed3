import type { ArtifactContext } from './artifact-context.js';

/** A copy of a context for an artifact within another. Getters on either side stay getters, so `log` is still lazy. */
export function changeContext<Context extends ArtifactContext>(
  context: Context,
  changes: Partial<ArtifactContext>,
): Context {
  return Object.create(Object.getPrototypeOf(context) as object | null, {
    ...Object.getOwnPropertyDescriptors(context),
    ...Object.getOwnPropertyDescriptors(changes),
  }) as Context;
}
