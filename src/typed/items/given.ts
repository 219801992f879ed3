import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';

/** Calls functions of the context, and constructs classes, until there is something else. */
export async function resolveGiven(given: unknown, context: ArtifactContext, method: string): Promise<unknown> {
  if (typeof given !== 'function') return given;
  const isClass = hasMethod(given.prototype, method) || /^class[\s{]/.test(Function.prototype.toString.call(given));
  if (isClass) return new (given as new (context: ArtifactContext) => unknown)(context);
  return resolveGiven(await (given as (context: ArtifactContext) => unknown)(context), context, method);
}

export function hasMethod(value: unknown, method: string | symbol): boolean {
  return typeof (value as Record<string | symbol, unknown> | null | undefined)?.[method] === 'function';
}
