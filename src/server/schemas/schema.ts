/*
 * JSON Schemas that know the type which they describe. `record<Timer>(…)` does not compile unless it has each field of
 * `Timer`, no other, and for each a schema of exactly its type. A route takes the types of its input and of its answer
 * from its schemas.
 */

/** A JSON Schema of any type. One with a `title` becomes a named component of the OpenAPI document. */
export type JsonSchema = Readonly<Record<string, unknown>>;

declare const describes: unique symbol;

/** The JSON Schema of `Value`: of neither a wider type nor a narrower one. */
export interface Schema<in out Value> extends JsonSchema {
  /** Only the compiler sees this. */
  readonly [describes]: (value: Value) => Value;
}

export type ValueOf<Of> = Of extends Schema<infer Value> ? Value : never;

/** JSON does not know whether an array is read-only. */
type Writable<Value> = Value extends readonly (infer Item)[] ? Item[] : Value;
type OptionalKey<Shape> = { [Key in keyof Shape]-?: object extends Pick<Shape, Key> ? Key : never }[keyof Shape];

/** A schema for each field of `Shape`. */
export type Fields<Shape> = { [Key in keyof Required<Shape>]: Schema<Writable<Required<Shape>[Key]>> };
type RequiredFields<Shape> = Fields<Omit<Shape, OptionalKey<Shape>>>;
type OptionalFields<Shape> = Fields<Pick<Shape, OptionalKey<Shape>>>;
/** An argument that must be given if there are such fields, and must not be otherwise. */
type IfAny<Given> = [keyof Given] extends [never] ? [] : [Given];

interface JsonTypes {
  string: string;
  integer: number;
  number: number;
  boolean: boolean;
  null: null;
}

/** Takes the caller's word for what a schema describes. */
export function unchecked<Value>(schema: JsonSchema): Schema<Value> {
  return schema as Schema<Value>;
}

/** For a field whose schema allows more than its type does, such as a null that is read as absent. */
export function wider<Wide, Value extends Wide>(schema: Schema<Wide>): Schema<Value> {
  return unchecked(schema);
}

export const text = unchecked<string>({ type: 'string' });
export const integer = unchecked<number>({ type: 'integer' });
export const number = unchecked<number>({ type: 'number' });
export const boolean = unchecked<boolean>({ type: 'boolean' });
/** A date in an answer. */
export const instant = unchecked<Date>({ type: 'string', format: 'date-time' });
export const anything = unchecked<unknown>({});
export const count = between(0, Number.MAX_SAFE_INTEGER);

/** Text that goes into a query, where Postgres has no U+0000. */
export const word: Schema<string> = { ...text, maxLength: 500, pattern: '^[^\\u0000]*$' };

export function between(minimum: number, maximum: number): Schema<number> {
  return { ...integer, minimum, maximum };
}

export function described<Value>(schema: Schema<Value>, description: string): Schema<Value> {
  return { ...schema, description };
}

export function named<Value>(title: string, schema: Schema<Value>): Schema<Value> {
  return { title, ...schema };
}

/** For a query parameter, which the route's handler then always gets. */
export function withDefault<Value>(schema: Schema<Value>, value: Value): Schema<Value> & { default: Value } {
  return { ...schema, default: value };
}

export function oneOf<const Value extends string>(values: readonly Value[]): Schema<NoInfer<Value>> {
  return unchecked({ type: 'string', enum: values });
}

export function nullable<Value>(schema: Schema<Value>): Schema<NoInfer<Value> | null> {
  if (schema.title !== undefined || schema.type === undefined) return unchecked({ anyOf: [schema, { type: 'null' }] });
  const values = schema.enum as unknown[] | undefined;
  return unchecked({ ...or(schema, 'null'), ...(values && { enum: [...values, null] }) });
}

/** What the schema allows, or any value of these types. */
export function or<Value, Type extends keyof JsonTypes>(
  schema: Schema<Value>,
  ...types: Type[]
): Schema<NoInfer<Value | JsonTypes[Type]>> {
  return unchecked({ ...schema, type: [schema.type, ...types].flat() });
}

export function arrayOf<Item>(items: Schema<Item>): Schema<Item[]> {
  return unchecked({ type: 'array', items });
}

export function oneOrMany<Item>(item: Schema<Item>): Schema<Item | Item[]> {
  return unchecked({ anyOf: [item, arrayOf(item)] });
}

export function mapOf<Value>(values: Schema<Value>): Schema<Record<string, Value>> {
  return unchecked({ type: 'object', additionalProperties: values });
}

/** An object in an answer. Later versions may add fields to it. */
export function record<Shape = never>(
  always: NoInfer<RequiredFields<Shape>>,
  ...[sometimes]: NoInfer<IfAny<OptionalFields<Shape>>>
): Schema<Shape> {
  return unchecked(objectOf(always, sometimes));
}

/** An object in a request. A field that is unknown is refused, since it is most likely misspelt. */
export function closed<Shape = never>(
  optional: NoInfer<OptionalFields<Shape>>,
  ...[required]: NoInfer<IfAny<RequiredFields<Shape>>>
): Schema<Shape> {
  return unchecked(closedObjectOf(optional, required));
}

/** `closed`, for fields whose types are not known. */
export function closedObjectOf(optional: object, required: object = {}): JsonSchema {
  return { ...objectOf(required, optional), additionalProperties: false };
}

function objectOf(required: object, optional: object = {}): JsonSchema {
  return { type: 'object', properties: { ...required, ...optional }, required: Object.keys(required) };
}
