/** Reads a property's text. It throws `invalid(problem)`, where `problem` goes on from `property "name" `. */
export type PropertyParser<Value> = (text: string, invalid: (problem: string) => Error) => Value;

/** A kind of value, a list of choices, or a parser of your own. */
export type PropertyType =
  'text' | 'integer' | 'number' | 'boolean' | 'duration' | readonly string[] | PropertyParser<unknown>;

/** One property of an artifact. */
export interface PropertyDeclaration {
  readonly type: PropertyType;
  /** What it is for, as Markdown. */
  readonly meaning?: string;
  /** As job XML would give it, so a duration is `'30s'`. */
  readonly default?: string | number | boolean;
  /** With `unless`, another property may stand in for it. */
  readonly required?: true | { readonly unless: string };
  /** What holds without it, in words, where that is no fixed value: `detected`. */
  readonly whenAbsent?: string;
  /** The bounds of an integer or a number. */
  readonly min?: number;
  readonly max?: number;
  /** Makes `value=""` a value. Otherwise an empty property counts as absent. */
  readonly keepsEmpty?: true;
}

/**
 * The properties of an artifact by name, as its class gives them in `static declaredProperties`. A name that ends in a
 * dot and capitals, such as `param.NAME`, stands for all that begin alike.
 */
export type PropertyDeclarations = Readonly<Record<string, PropertyDeclaration>>;

/** What a property of this type is read as. A duration is in milliseconds. */
export type PropertyValue<Type extends PropertyType> =
  Type extends PropertyParser<infer Value>
    ? Value
    : Type extends readonly (infer Choice)[]
      ? Choice
      : Type extends 'text'
        ? string
        : Type extends 'boolean'
          ? boolean
          : number;

/** What `context.property.read` gives. A family such as `param.NAME` is a map, by the rest of each name. */
export type PropertyValues<Declared extends PropertyDeclarations> = {
  readonly [Name in keyof Declared]: IsPropertyFamily<Name> extends true
    ? Map<string, PropertyValue<Declared[Name]['type']>>
    : Declared[Name] extends { required: true } | { default: string | number | boolean }
      ? PropertyValue<Declared[Name]['type']>
      : PropertyValue<Declared[Name]['type']> | undefined;
};

/** Whether a declared name stands for a family. */
export type IsPropertyFamily<Name> = Name extends `${string}.${infer Rest}`
  ? Rest extends Uppercase<Rest>
    ? true
    : IsPropertyFamily<Rest>
  : false;

/** Gives the declarations back with their exact types, from which those of the values follow. */
export function declareProperties<const Declared extends PropertyDeclarations>(declarations: Declared): Declared {
  return declarations;
}

/** `param.` for `param.NAME`. Undefined for the name of a single property. */
export function familyPrefixOf(declaredName: string): string | undefined {
  return /^(.+\.)[A-Z_]+$/.exec(declaredName)?.[1];
}

/** The declaration that covers a property, by its own name or as one of a family. */
export function declarationOf(name: string, declarations: PropertyDeclarations): PropertyDeclaration | undefined {
  if (Object.hasOwn(declarations, name)) return declarations[name];
  return Object.entries(declarations).find(([declared]) => {
    const prefix = familyPrefixOf(declared);
    return prefix !== undefined && name.startsWith(prefix);
  })?.[1];
}
