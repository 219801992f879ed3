import type { Properties } from '../../jsl/job.js';
import { shownValue } from '../../model/secrets/stored-parameters.js';
import { loadCarry, saveCarry } from '../../repository/executions/carried-state.js';
import type { StepRun } from '../step-run.js';

/** A mapper's properties for one partition. Null stands for a value that is secret or from the environment. */
export type KeptProperties = Record<string, string | null>;

/** What a partitioned step leaves for a successor in the same run. */
export interface StepCarry {
  planId: number;
  properties?: KeptProperties[];
  /** Stored in the transaction of the analyzer and the reducer, to tell that it was committed. */
  isReduced?: true;
}

export async function loadStepCarry({ scope, earlier }: StepRun): Promise<StepCarry | undefined> {
  if (!earlier.exist) return undefined;
  return scope.persistently(() => loadCarry<StepCarry>(scope.services.store, earlier.ids));
}

/** Through the repository's connections, since the step may have no use for one of its own while its partitions run. */
export async function savePlanned({ scope, ownership }: StepRun, carry: StepCarry): Promise<void> {
  const { store } = scope.services;
  await scope.persistently(() => saveCarry(store, store, ownership.id, 0, carry));
}

export async function saveReduced({ scope, database, ownership }: StepRun, carry: StepCarry): Promise<void> {
  if (!scope.facts.recoverable) return;
  await saveCarry(scope.services.store, database.db, ownership.id, 0, {
    ...carry,
    isReduced: true,
  } satisfies StepCarry);
}

export function toKept({ scope: { redactor, facts } }: StepRun, properties: Properties): KeptProperties {
  const isPlain = (name: string, value: string): boolean =>
    shownValue(name, value, facts.secretNames) === value && redactor.redact(value) === value;
  return Object.fromEntries(
    Object.entries(properties).map(([name, value]) => [name, isPlain(name, value) ? value : null]),
  );
}
