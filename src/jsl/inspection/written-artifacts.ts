import type { WrittenArtifact } from '../../model/jobs/written-properties.js';
import type { ArtifactRef } from '../job.js';
import type { PropertyScope } from '../substitution/substitution.js';

/** Kept beside the job, which stays plain data with nothing in it but what the engine runs. */
const scopes = new WeakMap<ArtifactRef, PropertyScope>();

/** An artifact whose properties are those that `scope` defines. */
export function artifactIn(scope: PropertyScope, ref: string, line: number): ArtifactRef {
  const artifact = { ref, line, properties: scope.toProperties() };
  scopes.set(artifact, scope);
  return artifact;
}

/** An artifact as its file has it: each property with its line, and with what is known of its value. */
export function asWritten(artifact: ArtifactRef): WrittenArtifact {
  const { ref, line } = artifact;
  const scope = scopes.get(artifact);
  const properties = Object.entries(artifact.properties).map(([name, text]) => {
    const value = scope?.own.get(name) ?? { text, written: text, line };
    return [name, { ...value, isUsed: scope?.used.has(name) }] as const;
  });
  return { ref, line, properties: new Map(properties), hasDeferredName: scope?.hasDeferredName ?? false };
}
