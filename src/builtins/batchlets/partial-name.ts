import { basename } from 'node:path';
import type { ArtifactContext } from '../../artifacts/index.js';

/** A hidden name for `target` while it is incomplete. A restart gets the same one, and so clears what a kill left. */
export function partialName(target: string, { job, step }: ArtifactContext): string {
  return `.${basename(target).slice(0, 60)}.${job.instanceId}-${step.partition ?? 0}.partial`;
}
