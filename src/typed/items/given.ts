import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';

/** Calls functions of the context until there is something else. */
export async function resolveGiven(given: unknown, context: ArtifactContext): Promise<unknown> {
  if (typeof given !== 'function') return given;
  return resolveGiven(await (given as (context: ArtifactContext) => unknown)(context), context);
}

export function hasMethod(value: unknown, method: string | symbol): boolean {
  return typeof (value as Record<string | symbol, unknown> | null | undefined)?.[method] === 'function';
}
