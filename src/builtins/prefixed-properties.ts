import type { ArtifactContext } from '../artifacts/artifact-context.js';

/** The properties whose names begin with `prefix`, by the rest of their names. */
export function prefixedProperties({ properties }: ArtifactContext, prefix: string): Map<string, string> {
  return new Map(
    Object.entries(properties)
      .filter(([name]) => name.startsWith(prefix))
      .map(([name, value]) => [name.slice(prefix.length), value]),
  );
}
