import type { Problem } from '../errors/errors.js';
import type { JobParameters } from '../executions/execution.js';
import { type Span, secretSpans, wholeSpans } from './secret-spans.js';
import { base64SpellingsOf, spellingsOf } from './secret-spellings.js';
import { isDistinctive, isSecretName, maskUrlPasswords, secretMask, urlPasswordsIn } from './secrets.js';

type Variables = Readonly<Record<string, string | undefined>>;
/** What is shown in the place of a span is the mask, unless it says otherwise. */
type Replacement = Span & { shown?: string };

/** Shorter values occur by chance in ordinary text, and replacing them would garble it. */
const shortestHidden = 4;

/** The spellings of the secrets that any code in this process or thread can reach, and so may put into any text. */
const processSecrets = new Set<string>();

/** Has every Redactor hide the secrets among these variables or settings, by their names or as a URL's password. */
export function addProcessSecrets(variables: Variables): void {
  for (const [name, value = ''] of Object.entries(variables)) {
    // PWD is the shell's working folder. A webhook's URL is its password.
    const isSecret = name !== 'PWD' && (isSecretName(name) || /WEBHOOK/i.test(name));
    for (const suspect of suspectsIn(value, isSecret)) addSpellings(processSecrets, suspect);
  }
}

/**
 * The one boundary at which text loses its secrets before it is stored, logged or sent. Each Redactor knows the secrets
 * of the process. That of an execution or a timer also knows its parameters, and the values it took from the environment.
 */
export class Redactor {
  readonly #secrets = new Set<string>();
  readonly #variables = new Map<string, string>();
  readonly #added = new Set<string>();

  constructor(
    parameters: JobParameters = {},
    private readonly declared: readonly string[] = [],
  ) {
    this.addParameters(parameters, declared);
  }

  addParameters(parameters: JobParameters, declared: readonly string[]): void {
    for (const [name, value] of Object.entries(parameters)) {
      this.addNamedValue(name, value, isSecretName(name) || declared.includes(name));
    }
  }

  /** Hides a value if its name marks it as secret, and otherwise any password within it. */
  addNamedValue(name: string, value: string, isSecret = this.#isSecret(name)): void {
    // A typed job gets the parameter `0042` as a number, which it would show as `42`.
    const forms = Number.isFinite(Number(value)) ? [value, String(Number(value))] : [value];
    for (const form of forms) if (isSecret && form.length >= shortestHidden) this.#add(form);
    for (const suspect of suspectsIn(value, isSecret)) this.#add(suspect);
  }

  /** A property such as `passThrough` only sounds secret, so its value is hidden only if it looks like one too. */
  addProperties(properties: Readonly<Record<string, string>>): void {
    for (const [name, value] of Object.entries(properties)) {
      for (const suspect of suspectsIn(value, this.#isSecret(name))) this.#add(suspect);
    }
  }

  addEnvironmentValue(name: string, value: string): void {
    if (value.length >= shortestHidden) for (const form of spellingsOf(value)) this.#variables.set(form, `\${${name}}`);
    this.addNamedValue(name, value);
  }

  /** Masks whole secrets only. For text that has a meaning to the job, such as an exit status. */
  maskSecrets(text: string): string {
    return replaced(
      text,
      this.#allSecrets().flatMap((secret) => wholeSpans(text, secret)),
    );
  }

  /** Masks secrets and telling pieces of them, and writes `${NAME}` for a value from the environment. */
  redact(text: string): string {
    const found: Replacement[] = secretSpans(text, this.#allSecrets());
    for (const [value, shown] of this.#variables) {
      for (const span of wholeSpans(text, value)) found.push({ ...span, shown });
    }
    return replaced(text, found);
  }

  /** Redacts, and only then cuts, or the first half of a secret would stay. */
  redactAndCut(text: string, longest: number): string {
    const redacted = this.redact(text);
    return redacted.length > longest ? `${redacted.slice(0, longest - 1)}…` : redacted;
  }

  redactProblems(problems: readonly Problem[]): Problem[] {
    return problems.map((problem) => ({ ...problem, message: this.redact(problem.message) }));
  }

  /** Redacts every string of a JSON value, and masks each field with a secret's name. */
  redactJson(value: unknown, outer: readonly object[] = []): unknown {
    if (typeof value === 'string') return this.redact(value);
    if (typeof value === 'number' && this.#secrets.has(String(value))) return secretMask;
    if (typeof value !== 'object' || value === null || value instanceof Date) return value;
    if (outer.includes(value)) return '[Circular]';
    const path = [...outer, value];
    if (Array.isArray(value)) return value.map((element) => this.redactJson(element, path));
    return Object.fromEntries(
      Object.entries(value).map(([name, field]) => [
        this.maskSecrets(name),
        this.#isSecret(name) ? secretMask : this.redactJson(field, path),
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

  #add(secret: string): void {
    if (!this.#added.has(secret)) addSpellings(this.#secrets, secret);
    this.#added.add(secret);
  }

  #allSecrets(): string[] {
    return [...this.#secrets, ...processSecrets];
  }

  #isSecret(name: string): boolean {
    return isSecretName(name) || this.declared.includes(name);
  }
}

function addSpellings(to: Set<string>, secret: string): void {
  for (const spelling of [...spellingsOf(secret), ...base64SpellingsOf(secret)]) to.add(spelling);
}

/** The parts of a value that may turn up by themselves: a URL's password, and each line of a secret such as a key. */
function suspectsIn(value: string, isSecret: boolean): string[] {
  const lines = isSecret ? [value, ...value.split(/[\r\n]+/, 200)].map((line) => line.trim()) : [];
  return [...urlPasswordsIn(value), ...lines].filter(isDistinctive);
}

/** Spans that overlap leave no remainder, and of two equal ones the earlier in the list is used. */
function replaced(text: string, replacements: Replacement[]): string {
  let result = '';
  let done = 0;
  for (const { start, end, shown = secretMask } of replacements.sort((a, b) => a.start - b.start || b.end - a.end)) {
    if (end <= done) continue;
    const isContinued = start < done && result.endsWith(shown);
    if (!isContinued) result += text.slice(done, Math.max(done, start)) + shown;
    done = end;
  }
  return maskUrlPasswords(result + text.slice(done));
}
