import type { ArtifactContext } from './artifact-context.js';

/** A class whose instances are artifacts: a batchlet, a reader, a listener and so on. */
export type ArtifactClass = new (context: ArtifactContext) => object;
