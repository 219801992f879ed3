import { unmaskParameters } from '../../model/secrets/stored-parameters.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';

/** The copy with the original's value for each masked parameter. The copy masks whatever the original did. */
export function withSecretsOf(original: TimerDefinition, copy: TimerDefinition): TimerDefinition {
  return {
    ...copy,
    parameters: unmaskParameters(copy.parameters, original.parameters),
    secretNames: [...new Set([...copy.secretNames, ...original.secretNames])],
  };
}
