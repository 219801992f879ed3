import { BatchRuntimeError } from '../../model/errors/errors.js';
import type { JobParameters } from '../../model/executions/execution.js';
import { unmaskParameters } from '../../model/secrets/stored-parameters.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import type { TimerContext } from '../timer-context.js';

/**
 * A timer with its true parameters, to fire it. Everywhere else they stay encrypted, so that a process with no key can
 * still show, pause, change and cancel it.
 */
export type DecryptedTimer = Omit<TimerRecord, 'definition'> & {
  definition: Omit<TimerDefinition, 'parameters'> & { parameters: JobParameters };
};

/** Throws a SecretKeyError. */
export function decryptTimer(timer: TimerRecord, { keyring }: TimerContext): DecryptedTimer {
  const parameters = keyring.decrypt(timer.definition.parameters, `timer "${timer.id}"`);
  return { ...timer, definition: { ...timer.definition, parameters } };
}

/** The definition as it is to be stored. */
export function encryptDefinition(definition: TimerDefinition, context: TimerContext): TimerDefinition {
  const { kind, target, parameters, secretNames } = definition;
  if (Object.keys(parameters).length === 0) return definition;
  const declared = kind === 'job' ? knownSecretNames(target, context) : [];
  return { ...definition, parameters: context.keyring.encrypt(parameters, [...secretNames, ...declared]) };
}

/** The parameters that a job declares secret, as far as this process can tell. */
export function knownSecretNames(job: string, { jobs }: TimerContext): readonly string[] {
  try {
    return jobs.secretNamesOf(job);
  } catch (error) {
    if (error instanceof BatchRuntimeError) return [];
    throw error;
  }
}

/** The copy with the original's value for each masked parameter. The copy masks whatever the original did. */
export function withSecretsOf(original: TimerDefinition, copy: TimerDefinition): TimerDefinition {
  return {
    ...copy,
    parameters: unmaskParameters(copy.parameters, original.parameters),
    secretNames: [...new Set([...copy.secretNames, ...original.secretNames])],
  };
}
