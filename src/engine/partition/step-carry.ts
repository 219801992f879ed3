import type { Properties } from '../../jsl/job.js';
import { shownValue, type StoredValue } from '../../model/secrets/stored-parameters.js';
import { loadCarry, saveCarry } from '../../repository/executions/carried-state.js';
import type { StepRun } from '../step/step-run.js';

/** A mapper's properties for one partition. A value that is secret or from the environment is null, or encrypted. */
export type KeptProperties = Record<string, StoredValue | null>;

/** What a partitioned step leaves for a successor in the same run. */
export interface StepCarry {
  planId: number;
  properties?: KeptProperties[];
  /** Set when the mapper has `partitionsOverride`, and so must not be asked again. It is the rest of its plan. */
  final?: { threads: number };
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

/** A successor has the mapper make the secret values again, unless the plan is final. */
export function toKept({ scope }: StepRun, properties: Properties, isFinal: boolean): KeptProperties {
  const {
    redactor,
    facts,
    services: { keyring },
  } = scope;
  const hidden = (name: string, value: string): StoredValue | null =>
    isFinal && keyring.keyId !== undefined ? (keyring.encrypt({ [name]: value }, [name])[name] ?? null) : null;
  const isPlain = (name: string, value: string): boolean =>
    shownValue(name, value, facts.secretNames) === value && redactor.redact(value) === value;
  return Object.fromEntries(
    Object.entries(properties).map(([name, value]) => [name, isPlain(name, value) ? value : hidden(name, value)]),
  );
}
