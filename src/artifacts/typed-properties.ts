import { parseDuration } from '../model/duration.js';
import { InvalidInputError } from '../model/errors.js';

const booleans = new Map([
  ['true', true],
  ['yes', true],
  ['1', true],
  ['false', false],
  ['no', false],
  ['0', false],
]);

/** Reads an artifact's properties as typed values. One without a fallback is required; an empty one counts as absent. */
export class TypedProperties {
  readonly #values: Readonly<Record<string, string>>;
  readonly #where: string;

  /** `where` begins each error, as in `jobs/nightly.xml:14: csvReader`. */
  constructor(values: Readonly<Record<string, string>>, where: string) {
    this.#values = values;
    this.#where = where;
  }

  /** The text, or `undefined` when it is absent or empty. */
  optional(name: string): string | undefined {
    return (Object.hasOwn(this.#values, name) && this.#values[name]) || undefined;
  }

  string(name: string, fallback?: string): string {
    return this.#read(name, fallback, 'text', (text) => text);
  }

  number(name: string, fallback?: number): number {
    return this.#read(name, fallback, 'a number, such as 12 or 0.5', (text) =>
      /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,2})?$/i.test(text.trim()) ? Number(text) : undefined,
    );
  }

  integer(name: string, fallback?: number): number {
    return this.#read(name, fallback, 'a whole number', (text) =>
      /^[+-]?\d+$/.test(text.trim()) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined,
    );
  }

  boolean(name: string, fallback?: boolean): boolean {
    return this.#read(name, fallback, 'true or false', (text) => booleans.get(text.trim().toLowerCase()));
  }

  /** In milliseconds. The fallback is written like the property: `'30s'`. */
  duration(name: string, fallback?: string): number {
    return parseDuration(this.string(name, fallback), `${this.#where}: property "${name}"`);
  }

  oneOf<const Choice extends string>(name: string, choices: readonly Choice[], fallback?: Choice): Choice {
    return this.#read(name, fallback, `one of ${choices.join(', ')}`, (text) =>
      choices.find((choice) => choice.toLowerCase() === text.trim().toLowerCase()),
    );
  }

  /** An error about a property, to throw. `problem` goes on from `property "name" `. */
  invalid(name: string, problem: string): InvalidInputError {
    return new InvalidInputError('INVALID_PROPERTY', `${this.#where}: property "${name}" ${problem}`);
  }

  #read<T>(name: string, fallback: T | undefined, expected: string, parse: (text: string) => T | undefined): T {
    const text = this.optional(name);
    if (text === undefined) {
      if (fallback !== undefined) return fallback;
      throw this.invalid(
        name,
        `is required. Add <property name="${name}" value="…"/>, or pass the parameter that it uses.`,
      );
    }
    const value = parse(text);
    if (value === undefined) throw this.invalid(name, `is "${text}", but must be ${expected}.`);
    return value;
  }
}
