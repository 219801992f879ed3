import type { JobParameters } from './execution.js';

/** Stands for a secret in every output. Sent back as a parameter's value, it keeps the stored one. */
export const secretMask = '********';

const secretWords =
  /(^| )(pass|pwd|tokens?|credentials?)( |$)|passw(or)?d|passphrase|secret|token$|(api|private|access) ?key/;

/** Whether a name such as `dbPassword`, `API_KEY` or `auth.token` marks its value as secret. */
export function isSecretName(name: string): boolean {
  const words = name.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
  return secretWords.test(words.replace(/[^a-z]+/g, ' ').trim());
}

const urlPassword = /(:\/\/[^\s/:@]{0,256}:)([^\s/]{1,512})@/g;

/** The text with the password of each URL in it masked. */
export function maskUrlPasswords(text: string): string {
  return text.replace(urlPassword, `$1${secretMask}@`);
}

/** The parameters as they may be shown. `declared` names further secret ones. */
export function maskParameters(parameters: JobParameters, declared: readonly string[] = []): Record<string, string> {
  return Object.fromEntries(
    Object.entries(parameters).map(([name, value]) => [
      name,
      isSecretName(name) || declared.includes(name) ? secretMask : maskUrlPasswords(value),
    ]),
  );
}

/** `given`, with each value that is only the masked form of its `stored` one replaced by that. */
export function unmaskParameters(given: JobParameters, stored: JobParameters): Record<string, string> {
  return Object.fromEntries(
    Object.entries(given).map(([name, value]) => {
      const original = Object.hasOwn(stored, name) ? stored[name] : undefined;
      const isMasked = original !== undefined && (value === secretMask || value === maskUrlPasswords(original));
      return [name, isMasked ? original : value];
    }),
  );
}
