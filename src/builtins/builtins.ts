import type { ArtifactClass } from '../artifacts/artifact-class.js';

/** The artifacts that ship with batchwright, by ref. Each is loaded when a job first uses it. */
export const builtins: Readonly<Record<string, () => Promise<ArtifactClass>>> = {
  // Files

  // Postgres and batchlets
};
