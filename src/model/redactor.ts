import type { JobParameters } from './execution.js';
import { isSecretName, maskUrlPasswords, secretMask, urlPasswordsIn } from './secrets.js';

type Variables = Readonly<Record<string, string | undefined>>;
type Replacement = readonly [value: string, shown: string];

/** Shorter values occur by chance in ordinary text, and replacing them would garble it. */
const shortestHidden = 4;
/** A value that is only suspected must be longer still, or `postgres` and `true` would vanish from every message. */
const shortestSuspected = 10;
const suspectsOfEnvironment = new WeakMap<Variables, string[]>();

/** Takes an execution's secrets, and the values that it took from the environment, out of text that is kept or shown. */
export class Redactor {
  readonly #secrets = new Map<string, string>();
  readonly #others = new Map<string, string>();
  #all: Replacement[] | undefined;

  /** `env` may hold secrets that a job never asks for, and that a command which it runs may still print. */
  constructor(
    parameters: JobParameters = {},
    private readonly declared: readonly string[] = [],
    private readonly env: Variables = {},
  ) {
    for (const [name, value] of Object.entries(parameters)) this.addNamedValue(name, value);
  }

  /** Hides a value if its name marks it as secret, and otherwise any password within it. */
  addNamedValue(name: string, value: string): void {
    if (this.#isSecret(name) && value.length >= shortestHidden) {
      for (const form of formsOf(value)) this.#secrets.set(form, secretMask);
    }
    for (const part of suspectsIn(value, this.#isSecret(name))) this.#others.set(part, secretMask);
    this.#all = undefined;
  }

  addEnvironmentValue(name: string, value: string): void {
    if (value.length >= shortestHidden) for (const form of formsOf(value)) this.#others.set(form, `\${${name}}`);
    this.addNamedValue(name, value);
  }

  /** Masks certain secrets only. For text that has a meaning to the job, such as an exit status. */
  maskSecrets(text: string): string {
    return maskUrlPasswords(replaceEach(text, longestFirst(this.#secrets)));
  }

  /** Masks secrets, and writes `${NAME}` for a value from the environment. */
  redact(text: string): string {
    this.#all ??= longestFirst(
      new Map([
        ...suspectsOf(this.env).map((value) => [value, secretMask] as const),
        ...this.#others,
        ...this.#secrets,
      ]),
    );
    return maskUrlPasswords(replaceEach(text, this.#all));
  }

  /** Redacts every string of a JSON value, and masks each field with a secret's name. */
  redactJson(value: unknown): unknown {
    if (typeof value === 'string') return this.redact(value);
    if (typeof value === 'number' && this.#secrets.has(String(value))) return secretMask;
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((element) => this.redactJson(element));
    return Object.fromEntries(
      Object.entries(value).map(([name, field]) => [
        this.redact(name),
        this.#isSecret(name) ? secretMask : this.redactJson(field),
      ]),
    );
  }

  /** Masks secrets in the strings of a record, which otherwise keeps its shape and its types. */
  maskRecord(value: unknown): unknown {
    if (typeof value === 'string') return this.maskSecrets(value);
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((element) => this.maskRecord(element));
    if (value instanceof Map) return new Map(this.maskRecord([...value]) as [unknown, unknown][]);
    if (value instanceof Set) return new Set(this.maskRecord([...value]) as unknown[]);
    if (Object.getPrototypeOf(value) !== Object.prototype) return value;
    return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, this.maskRecord(field)]));
  }

  #isSecret(name: string): boolean {
    return isSecretName(name) || this.declared.includes(name);
  }
}

/** A value as it is, in a JSON string and in a URL. */
function formsOf(value: string): string[] {
  return [value, JSON.stringify(value).slice(1, -1), encodeURIComponent(Buffer.from(value).toString())];
}

/** The parts of a value that may turn up by themselves: a URL's password, and each line of a secret such as a key. */
function suspectsIn(value: string, isSecret: boolean): string[] {
  const lines = isSecret ? value.split(/[\r\n]+/, 200).map((line) => line.trim()) : [];
  return [...urlPasswordsIn(value), ...lines].filter(({ length }) => length >= shortestSuspected).flatMap(formsOf);
}

function suspectsOf(env: Variables): string[] {
  let suspects = suspectsOfEnvironment.get(env);
  if (!suspects) {
    // PWD is the shell's working folder. A webhook's URL is its password.
    const isSecret = (name: string): boolean => name !== 'PWD' && (isSecretName(name) || /WEBHOOK/i.test(name));
    suspects = Object.entries(env).flatMap(([name, value = '']) => suspectsIn(value, isSecret(name)));
    suspectsOfEnvironment.set(env, suspects);
  }
  return suspects;
}

/** So that a value which holds another leaves no remainder. */
function longestFirst(replacements: ReadonlyMap<string, string>): Replacement[] {
  return [...replacements].sort(([a], [b]) => b.length - a.length);
}

/** What one replacement puts in is never searched for the next. */
function replaceEach(text: string, replacements: readonly Replacement[]): string {
  const at = replacements.findIndex(([value]) => text.includes(value));
  if (at < 0) return text;
  const [[value, shown], ...rest] = replacements.slice(at) as [Replacement, ...Replacement[]];
  return text
    .split(value)
    .map((part) => replaceEach(part, rest))
    .join(shown);
}
