import type { ArtifactContext } from './artifact-context.js';
import type { PropertyDeclarations } from '../properties/property-declarations.js';

/** A class whose instances are artifacts: a batchlet, a reader, a listener and so on. */
export interface ArtifactClass {
  new (context: ArtifactContext): object;
  /** With these, `validate` and a start check the properties that a job gives it. */
  readonly declaredProperties?: PropertyDeclarations;
}
