/** A JSON Schema. One with a `title` becomes a named component of the OpenAPI document. */
export type Schema = Readonly<Record<string, unknown>>;

type Fields = Record<string, Schema>;

export const text: Schema = { type: 'string' };
export const integer: Schema = { type: 'integer' };
export const number: Schema = { type: 'number' };
export const boolean: Schema = { type: 'boolean' };
export const instant: Schema = { type: 'string', format: 'date-time' };
export const anything: Schema = {};
export const count: Schema = { type: 'integer', minimum: 0, maximum: Number.MAX_SAFE_INTEGER };

/** Text that goes into a query, where Postgres has no U+0000. */
export const word: Schema = { type: 'string', maxLength: 500, pattern: '^[^\\u0000]*$' };

export function described(schema: Schema, description: string): Schema {
  return { ...schema, description };
}

export function oneOf(values: readonly string[]): Schema {
  return { type: 'string', enum: values };
}

export function nullable(schema: Schema): Schema {
  if (schema.title !== undefined || schema.type === undefined) return { anyOf: [schema, { type: 'null' }] };
  const values = schema.enum as unknown[] | undefined;
  return { ...schema, type: [schema.type, 'null'].flat(), ...(values && { enum: [...values, null] }) };
}

export function arrayOf(items: Schema): Schema {
  return { type: 'array', items };
}

export function mapOf(values: Schema): Schema {
  return { type: 'object', additionalProperties: values };
}

/** An object in an answer. Later versions may add fields to it. */
export function record(always: Fields, sometimes: Fields = {}): Schema {
  return { type: 'object', properties: { ...always, ...sometimes }, required: Object.keys(always) };
}

/** An object in a request. A field that is unknown is refused, since it is most likely misspelt. */
export function closed(optional: Fields, required: Fields = {}): Schema {
  return { ...record(required, optional), additionalProperties: false };
}

export function named(title: string, schema: Schema): Schema {
  return { title, ...schema };
}
