import { InvalidInputError } from '../model/errors/errors.js';
import { didYouMean } from '../model/errors/suggestion.js';

/** Any value, short enough for an error message. */
export function shown(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 80 ? `${value.slice(0, 80)}…` : value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : value.toISOString();
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

/** Whether Postgres can store the text: it takes no NUL and no half of a surrogate pair. */
export function isStorable(text: string): boolean {
  return !text.includes('\0') && !/\p{Surrogate}/u.test(text);
}

/** Reads the fields of an object that nobody has checked. Null counts as absent. */
export class InputFields {
  readonly #values: Record<string, unknown>;
  readonly #code: string;

  constructor(input: unknown, what: string, known: readonly string[], code: string) {
    this.#code = code;
    if (!isRecord(input)) throw this.invalid(`${what} must be an object, but is ${shown(input)}.`);
    this.#values = input;
    const unknown = Object.keys(input).find((name) => !known.includes(name) && input[name] !== undefined);
    if (unknown !== undefined) {
      const advice = didYouMean(unknown, known) || ` It may have ${known.join(', ')}.`;
      throw this.invalid(`${what} has the unknown field ${shown(unknown)}.${advice}`);
    }
  }

  invalid(message: string): InvalidInputError {
    return new InvalidInputError(this.#code, message);
  }

  any(name: string): unknown {
    return this.#values[name] ?? undefined;
  }

  has(name: string): boolean {
    return this.any(name) !== undefined;
  }

  text(name: string, maxLength = 1000): string | undefined {
    const accepts = (value: unknown): boolean =>
      typeof value === 'string' && value.length <= maxLength && isStorable(value);
    return this.#read(name, `text of at most ${maxLength} characters`, accepts);
  }

  boolean(name: string): boolean | undefined {
    return this.#read(name, 'true or false', (value) => typeof value === 'boolean');
  }

  integer(name: string, min: number, max: number): number | undefined {
    const accepts = (value: unknown): boolean =>
      Number.isInteger(value) && Number(value) >= min && Number(value) <= max;
    return this.#read(name, `a whole number from ${min} to ${max}`, accepts);
  }

  oneOf<const Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    return this.#read(name, `one of ${choices.join(', ')}`, (value) => choices.includes(value as Choice));
  }

  #read<T>(name: string, expected: string, accepts: (value: unknown) => boolean): T | undefined {
    const value = this.any(name);
    if (value === undefined || accepts(value)) return value as T | undefined;
    throw this.invalid(`${name} is ${shown(value)}, but must be ${expected}.`);
  }
}
