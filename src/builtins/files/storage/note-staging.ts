import type { ArtifactContext, NotedLeftover } from '../../../artifacts/index.js';
import { sharedByPartitions } from './staging-names.js';

/** A leftover in which an output is being built. */
export interface Staging {
  /** The output's whole path. */
  readonly output: string;
  /** The hidden name beside it. */
  readonly hidden: string;
}

/**
 * Notes a hidden name before anything has it. The note is fenced, so once this has returned the attempt was still the
 * step's owner: what it had found of other attempts by then is its predecessors', and any successor will find the rest.
 */
export function noteStaging({ leftovers }: ArtifactContext, kind: string, staging: Staging): Promise<void> {
  return leftovers.note({ kind, name: `${staging.output} (${staging.hidden})`, details: { ...staging } });
}

/** The hidden names that the step has noted for an output. Throws if one is another partition's, on whatever worker. */
export async function stagingsOf(
  { leftovers, step }: ArtifactContext,
  kind: string,
  output: string,
): Promise<string[]> {
  const all: NotedLeftover<Staging>[] = await leftovers.list<Staging>(kind);
  const notes = all.filter(({ details }) => details.output === output);
  if (notes.some(({ partition }) => partition !== step.partition)) throw sharedByPartitions(output);
  return notes.map(({ details }) => details.hidden);
}
