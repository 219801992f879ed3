import { parseDuration } from '../../model/values/duration.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import { absenceProblem, parseProperty } from './parse-property.js';
import {
  familyPrefixOf,
  type PropertyDeclaration,
  type PropertyDeclarations,
  type PropertyType,
  type PropertyValue,
  type PropertyValues,
} from './property-declarations.js';

/** Reads an artifact's properties as typed values. One without a fallback is required; an empty one counts as absent. */
export class TypedProperties {
  readonly #values: Readonly<Record<string, string>>;
  /** Begins each error, as in `jobs/nightly.xml:14: csvReader`. */
  readonly where: string;

  constructor(values: Readonly<Record<string, string>>, where: string) {
    this.#values = values;
    this.where = where;
  }

  /** The value of each declared property, with its default filled in. */
  read<Declared extends PropertyDeclarations>(declarations: Declared): PropertyValues<Declared> {
    const entries = Object.entries(declarations).map(([name, declaration]) => {
      const prefix = familyPrefixOf(name);
      return [name, prefix === undefined ? this.#declared(name, declaration) : this.#family(prefix, declaration)];
    });
    return Object.fromEntries(entries) as PropertyValues<Declared>;
  }

  /** The text, or `undefined` when it is absent or empty. */
  optional(name: string): string | undefined {
    return (Object.hasOwn(this.#values, name) && this.#values[name]) || undefined;
  }

  string(name: string, fallback?: string): string {
    return this.#one(name, 'text', fallback);
  }

  number(name: string, fallback?: number): number {
    return this.#one(name, 'number', fallback);
  }

  integer(name: string, fallback?: number): number {
    return this.#one(name, 'integer', fallback);
  }

  boolean(name: string, fallback?: boolean): boolean {
    return this.#one(name, 'boolean', fallback);
  }

  /** In milliseconds. The fallback is written like the property: `'30s'`. */
  duration(name: string, fallback?: string): number {
    return parseDuration(this.string(name, fallback), `${this.where}: property "${name}"`);
  }

  oneOf<const Choice extends string>(name: string, choices: readonly Choice[], fallback?: Choice): Choice {
    return this.#one<readonly string[]>(name, choices, fallback) as Choice;
  }

  /** An error about a property, to throw. `problem` goes on from `property "name" `. */
  invalid(name: string, problem: string): InvalidInputError {
    return new InvalidInputError('INVALID_PROPERTY', `${this.where}: property "${name}" ${problem}`);
  }

  #one<Type extends PropertyType>(name: string, type: Type, fallback?: PropertyValue<Type>): PropertyValue<Type> {
    if (fallback !== undefined && this.optional(name) === undefined) return fallback;
    return this.#declared(name, { type, required: true }) as PropertyValue<Type>;
  }

  #declared(name: string, declaration: PropertyDeclaration): unknown {
    const { required, keepsEmpty } = declaration;
    const given = keepsEmpty && Object.hasOwn(this.#values, name) ? this.#values[name] : this.optional(name);
    const text = given ?? declaration.default?.toString();
    if (text !== undefined) return this.#parse(name, declaration, text);
    const isNeeded = typeof required === 'object' ? !this.#isGiven(required.unless) : required;
    if (isNeeded) throw this.invalid(name, absenceProblem(name, declaration));
    return undefined;
  }

  #isGiven(declaredName: string): boolean {
    const prefix = familyPrefixOf(declaredName);
    if (prefix === undefined) return this.optional(declaredName) !== undefined;
    return Object.entries(this.#values).some(([name, text]) => name.startsWith(prefix) && text !== '');
  }

  #family(prefix: string, declaration: PropertyDeclaration): Map<string, unknown> {
    return new Map(
      Object.entries(this.#values)
        .filter(([name, text]) => name.startsWith(prefix) && (text !== '' || declaration.keepsEmpty))
        .map(([name, text]) => [name.slice(prefix.length), this.#parse(name, declaration, text)]),
    );
  }

  #parse(name: string, declaration: PropertyDeclaration, text: string): unknown {
    return parseProperty(declaration, text, (problem) => this.invalid(name, problem));
  }
}
