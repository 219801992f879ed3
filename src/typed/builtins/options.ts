import type {
  IsPropertyFamily,
  PropertyDeclaration,
  PropertyParser,
} from '../../artifacts/properties/property-declarations.js';
import type { builtins } from '../../builtins/builtins.js';
import type { TypeName } from '../../builtins/files/values/value-properties.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import { isPlainObject } from '../../model/values/plain-data.js';

/** The name of a built-in, as job XML has it in `ref`. */
export type BuiltinRef = keyof typeof builtins;

/** What an option takes besides text, where its declaration knows only how to parse the text. */
interface OptionForms {
  args: readonly (string | number)[];
  arrays: readonly string[];
  attributes: readonly string[];
  columns: readonly string[];
  textColumns: readonly string[];
  fields: readonly string[];
  from: number | bigint | Date;
  ignore: readonly string[];
  key: readonly string[];
  maxSize: number;
  maxStringsSize: number;
  param: number | bigint | boolean | Date | null;
  secretParameters: readonly string[];
  sheet: number;
  successCodes: readonly number[];
  to: number | bigint | Date;
  trailerCount: number;
  trailerCountOf: readonly string[];
  trailerSum: Readonly<Record<string, number | string>>;
  types: Readonly<Record<string, TypeName>>;
  widths: Readonly<Record<string, number>>;
}

/** What the option `Name` takes, by the type that is declared for it. */
type OptionValue<Name, Declaration> = Declaration extends { type: infer Type }
  ? Type extends 'integer' | 'number'
    ? number
    : Type extends 'boolean'
      ? boolean
      : Type extends readonly (infer Choice)[]
        ? Choice
        : Type extends 'text' | PropertyParser<unknown>
          ? string | (Name extends keyof OptionForms ? OptionForms[Name] : never)
          : string
  : never;

/** The properties that a built-in declares. */
type DeclaredBy<Ref extends BuiltinRef> = Awaited<ReturnType<(typeof builtins)[Ref]>>['declaredProperties'];

/** `param` for `param.NAME`, and any other name as it is. */
type OptionName<Name> = Name extends `${infer Head}.${string}`
  ? IsPropertyFamily<Name> extends true
    ? Head
    : Name
  : Name;

/** A family is an object. Its member `''` is the property of the same name, as `fields` is beside `fields.PREFIX`. */
type OptionOf<Declared, Name extends keyof Declared> = Name extends unknown
  ? IsPropertyFamily<Name> extends true
    ? Readonly<Record<string, OptionValue<OptionName<Name>, Declared[Name]> | undefined>>
    : OptionValue<Name, Declared[Name]>
  : never;

/** Every option, as if none were required. */
type AllOptions<Declared> = {
  readonly [Name in keyof Declared as OptionName<Name>]?: OptionOf<Declared, Name> | undefined;
};

/** The names of the properties that are declared with this `required`. */
type NamesRequiring<Declared, Required extends PropertyDeclaration['required']> = {
  [Name in keyof Declared]: Declared[Name] extends { required: Required } ? Name : never;
}[keyof Declared];

/** The names of the properties of which one is needed. */
type Alternatives<Declared> = {
  [Name in keyof Declared]: Declared[Name] extends { required: { unless: infer Other } } ? Name | Other : never;
}[keyof Declared];

/** One of these options must be given. */
type OneOfOptions<Options, Names> = Names extends keyof Options
  ? { readonly [Name in Names]: NonNullable<Options[Name]> }
  : never;

type OptionsFor<Declared> = AllOptions<Declared> & {
  readonly [Name in NamesRequiring<Declared, true>]: OptionOf<Declared, Name>;
} & ([Alternatives<Declared>] extends [never]
    ? unknown
    : OneOfOptions<AllOptions<Declared>, OptionName<Alternatives<Declared>>>);

/** The same type as plain objects with no name, which is how declarations and editors then show it. */
type SpelledOut<Options> = Options extends unknown ? { [Name in keyof Options]: Options[Name] } : never;

/** The options of a built-in's function, which follow from the properties that it declares. */
export type BuiltinOptions<Ref extends BuiltinRef> = Ref extends unknown
  ? SpelledOut<OptionsFor<DeclaredBy<Ref>>>
  : never;

/** The objects that are one property, a list of `name:value`. Any other object is a family. */
const pairLists = ['types', 'trailerSum', 'widths'] satisfies (keyof OptionForms)[] as string[];

/** Options as the text of properties. It needs no declarations, so defining a job loads no built-in. */
export function toProperties(ref: string, options: unknown): Record<string, string> {
  if (!isPlainObject(options)) {
    throw new InvalidInputError('INVALID_PROPERTY', `${ref} takes an object of options, as in ${ref}({ … }).`);
  }
  const properties = new Map<string, string>();
  const add = (name: string, value: unknown): void => {
    const invalid = (problem: string): Error =>
      new InvalidInputError('INVALID_PROPERTY', `${ref}: option "${name}" ${problem}`);
    // A property has one empty value, and SQL takes that for NULL.
    if (value === '' && name.startsWith('param.') && ref !== 'commandBatchlet') {
      throw invalid("is empty text, which would be bound as NULL. Give null, and write coalesce(…, '') in the SQL.");
    }
    if (value !== undefined) properties.set(name, textOf(name, value, invalid));
  };
  for (const [name, value] of Object.entries(options)) {
    if (!isPlainObject(value) || pairLists.includes(name)) add(name, value);
    else for (const [member, each] of Object.entries(value)) add(member === '' ? name : `${name}.${member}`, each);
  }
  return Object.fromEntries(properties);
}

function textOf(name: string, value: unknown, invalid: (problem: string) => Error): string {
  if (value === null && name.startsWith('param.')) return '';
  if (isPlainObject(value) && pairLists.includes(name)) {
    const pairs = Object.entries(value).map(([key, each]) => `${key}:${scalarText(each, invalid)}`);
    return listText(pairs, invalid);
  }
  if (!Array.isArray(value) || /^(param|env)\./.test(name)) return scalarText(value, invalid);
  const entries = Array.from(value, (entry) => scalarText(entry, invalid));
  if (name === 'args') return entries.length > 0 ? JSON.stringify(entries) : '';
  if (entries.length === 0) throw invalid('is an empty list. Name an entry, or leave the option out.');
  return listText(entries, invalid);
}

function listText(entries: readonly string[], invalid: (problem: string) => Error): string {
  const odd = entries.find((entry) => entry.trim() === '' || entry.includes(','));
  if (odd !== undefined) throw invalid(`has "${odd}", but an entry of a list can be neither blank nor hold a comma.`);
  return entries.join(',');
}

function scalarText(value: unknown, invalid: (problem: string) => Error): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value);
  if (typeof value === 'number' && Number.isFinite(value)) return String(value);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString();
  const isNameable = value === null || value === undefined || typeof value === 'number' || value instanceof Date;
  const found = isNameable ? String(value) : Array.isArray(value) ? 'a list' : `a value of the type ${typeof value}`;
  throw invalid(`has ${found}, where text, a number or a boolean goes.`);
}
