import { InvalidInputError } from '../errors/errors.js';
import { isSecretName, maskUrlPasswords, secretMask, urlPasswordsIn } from './secrets.js';

/** A value that is stored encrypted. It is no string, so nothing that a user passes can be taken for one. */
export interface EncryptedValue {
  readonly keyId: string;
  /** The nonce, the ciphertext and the tag of AES-256-GCM, in Base64. */
  readonly encrypted: string;
  /** Its masked form, so that showing it takes no key. */
  readonly shown: string;
}

export type StoredValue = string | EncryptedValue;

/** Parameters or a partition's properties, as the repository has them. Only a Keyring makes them fit for a job. */
export type StoredParameters = Readonly<Record<string, StoredValue>>;

/** A value as it may be shown. `declared` names further secret ones. */
export function shownValue(name: string, value: StoredValue, declared: readonly string[] = []): string {
  if (isSecretName(name) || declared.includes(name)) return secretMask;
  return typeof value === 'string' ? maskUrlPasswords(value) : value.shown;
}

/** The parameters as they may be shown. */
export function maskParameters(parameters: StoredParameters, declared: readonly string[] = []): Record<string, string> {
  return Object.fromEntries(
    Object.entries(parameters).map(([name, value]) => [name, shownValue(name, value, declared)]),
  );
}

/** `given`, with each value that is only the masked form of its `stored` one replaced by that. */
export function unmaskParameters(given: StoredParameters, stored: StoredParameters): StoredParameters {
  return Object.fromEntries(
    Object.entries(given).map(([name, value]) => {
      const original = Object.hasOwn(stored, name) ? stored[name] : undefined;
      if (original === undefined) return [name, value];
      const masked = typeof original === 'string' ? maskUrlPasswords(original) : original.shown;
      return [name, value === secretMask || value === masked ? original : value];
    }),
  );
}

/** Refuses a secret that was copied from where it is shown, and stands for no stored one. A job would take it as true. */
export function refuseMasks(parameters: StoredParameters, declared: readonly string[]): void {
  for (const [name, value] of Object.entries(parameters)) {
    if (typeof value !== 'string' || !value.includes(secretMask)) continue;
    const isSecret = isSecretName(name) || declared.includes(name);
    if ((isSecret && value === secretMask) || urlPasswordsIn(value).includes(secretMask)) {
      const message = `The parameter "${name}" has ${secretMask} in the place of its secret. Give the true value.`;
      throw new InvalidInputError('SECRET_MASKED', message);
    }
  }
}
