import { InvalidInputError } from '../../model/errors/errors.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';

/** The jobs whose completions a timer waits for. */
export function upstreamOf(definition: TimerDefinition): readonly string[] {
  return definition.schedules[0].afterJobs ?? [];
}

/** Each job that a timer waits for, directly or through other timers, with the chain that leads from it. */
export function chainsTo(definition: TimerDefinition, others: readonly TimerDefinition[]): Map<string, string[]> {
  const chains = new Map(upstreamOf(definition).map((job) => [job, [job, definition.target]]));
  // Entries that are added during the walk are walked too.
  for (const [job, chain] of chains) {
    const earlier = others.filter(({ kind, target }) => kind === 'job' && target === job).flatMap(upstreamOf);
    for (const upstream of earlier) if (!chains.has(upstream)) chains.set(upstream, [upstream, ...chain]);
  }
  return chains;
}

/** The jobs that would start each other without end, if this timer joined the others. */
export function findCycle(definition: TimerDefinition, others: readonly TimerDefinition[]): string[] | undefined {
  return definition.kind === 'job' ? chainsTo(definition, others).get(definition.target) : undefined;
}

export function cycleError(cycle: readonly string[]): InvalidInputError {
  return new InvalidInputError(
    'DEPENDENCY_CYCLE',
    `These jobs would start each other in a cycle: ${cycle.join(' → ')}. Take one of the dependencies out.`,
  );
}
