import type { Abstract, Type } from '@nestjs/common';
import { refOf } from './decorators.js';

/** To the compiler a provider is the class of its artifact, so that its item types flow through the step. */
export type ProviderOf<Artifact> = new (context: unknown) => Artifact;

const namedClasses = new Map<string, Set<unknown>>();

/** Names a provider as an artifact of a typed job. It finds `properties` in its `ArtifactContext`. */
export function provider<Artifact>(
  type: Type<Artifact> | Abstract<Artifact>,
  properties?: Readonly<Record<string, string>>,
): ProviderOf<Artifact> {
  const ref = refOf(type);
  namedClasses.set(ref, new Set(namedClasses.get(ref)).add(type));
  return { ref, properties } as unknown as ProviderOf<Artifact>;
}

/** The classes that `provider` has turned into this ref. */
export function classesNamed(ref: string): ReadonlySet<unknown> | undefined {
  return namedClasses.get(ref);
}
