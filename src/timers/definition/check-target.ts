import { isNamedRef } from '../../artifacts/loading/ref-forms.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import { upstreamOf } from './dependency-graph.js';
import type { TimerContext } from '../timer-context.js';

/**
 * Refuses a timer whose job or class this project lacks, and notes which of its parameters are secret. An update is
 * checked only for what it changes, since it may come from a process that has other code.
 */
export async function checkTarget(
  definition: TimerDefinition,
  context: TimerContext,
  previous?: TimerDefinition,
): Promise<TimerDefinition> {
  const { kind, target } = definition;
  const known = previous ? jobsNamedBy(previous) : [];
  for (const job of jobsNamedBy(definition)) {
    // Loading a job that is missing throws the error that suggests another name.
    if (!known.includes(job) && !context.catalog.has(job)) context.catalog.load(job);
  }
  const kept = previous?.secretNames ?? [];
  if (kind === previous?.kind && target === previous.target) return { ...definition, secretNames: kept };
  if (kind === 'callback') await checkCallback(target, context);
  if (kind === 'job') await context.catalog.refresh(target);
  const declared = kind === 'job' ? context.jobs.secretNamesOf(target) : [];
  return { ...definition, secretNames: [...new Set([...kept, ...declared])] };
}

/** The jobs that a timer waits for or watches, as opposed to the one it starts. */
export function jobsNamedBy(definition: TimerDefinition): string[] {
  return [...upstreamOf(definition), ...(definition.deadline?.job ? [definition.deadline.job] : [])];
}

async function checkCallback(ref: string, { artifacts, hasArtifactFactory }: TimerContext): Promise<void> {
  if (hasArtifactFactory || (await artifacts.has(ref))) return;
  const advice = isNamedRef(ref)
    ? 'is not a class in the jobs folder. Export one of that name, or map it in batch.xml'
    : 'is a path, but only a name is allowed here. Map it in batch.xml';
  throw new InvalidInputError('ARTIFACT_NOT_FOUND', `The callback "${ref}" ${advice}.`);
}
