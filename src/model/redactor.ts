import type { JobParameters } from './execution.js';
import { isSecretName, maskUrlPasswords, secretMask } from './secrets.js';

/** Shorter values occur by chance in ordinary text, and replacing them would garble it. */
const shortestHidden = 4;

/** Takes an execution's secrets, and the values that it took from the environment, out of text that is kept or shown. */
export class Redactor {
  readonly #secrets = new Set<string>();
  readonly #environment = new Map<string, string>();

  constructor(parameters: JobParameters = {}, declared: readonly string[] = []) {
    for (const [name, value] of Object.entries(parameters)) {
      if (isSecretName(name) || declared.includes(name)) this.#addSecret(value);
    }
  }

  addEnvironmentValue(name: string, value: string): void {
    if (isSecretName(name)) this.#addSecret(value);
    else if (value.length >= shortestHidden) this.#environment.set(value, `\${${name}}`);
  }

  /** Masks secrets only. For text that has a meaning to the job, such as an exit status. */
  maskSecrets(text: string): string {
    let result = text;
    for (const secret of this.#secrets) result = result.replaceAll(secret, secretMask);
    return maskUrlPasswords(result);
  }

  /** Masks secrets, and writes `${NAME}` for a value from the environment. */
  redact(text: string): string {
    let result = this.maskSecrets(text);
    for (const [value, placeholder] of this.#environment) result = result.split(value).join(placeholder);
    return result;
  }

  /** Redacts every string of a JSON value, and masks each field with a secret's name. */
  redactJson(value: unknown): unknown {
    if (typeof value === 'string') return this.redact(value);
    if (typeof value === 'number' && this.#secrets.has(String(value))) return secretMask;
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((element) => this.redactJson(element));
    return Object.fromEntries(
      Object.entries(value).map(([name, field]) => [name, isSecretName(name) ? secretMask : this.redactJson(field)]),
    );
  }

  #addSecret(value: string): void {
    if (value.length < shortestHidden) return;
    const all = [
      ...this.#secrets,
      value,
      JSON.stringify(value).slice(1, -1),
      encodeURIComponent(Buffer.from(value).toString()),
    ];
    // Longest first, so that a secret that holds another leaves no remainder.
    this.#secrets.clear();
    for (const secret of all.sort((a, b) => b.length - a.length)) this.#secrets.add(secret);
  }
}
