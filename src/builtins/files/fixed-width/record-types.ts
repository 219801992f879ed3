import type { FieldLayout } from './fields-property.js';

/** The layout of the lines that start with a prefix. That of the plain `fields` has none, and takes all other lines. */
export interface RecordType extends FieldLayout {
  readonly prefix: string | undefined;
}

/** The layouts in the order in which to try them: the longest prefix first. */
export function recordTypesOf(byPrefix: Map<string, FieldLayout>, others: FieldLayout | undefined): RecordType[] {
  const prefixed = [...byPrefix]
    .sort(([a], [b]) => b.length - a.length)
    .map(([prefix, layout]) => ({ prefix, ...layout }));
  return others ? [...prefixed, { prefix: undefined, ...others }] : prefixed;
}

/** The type of a line, if it has one. */
export function typeOfLine<Type extends RecordType>(types: readonly Type[], text: string): Type | undefined {
  for (const type of types) if (type.prefix === undefined || text.startsWith(type.prefix)) return type;
  return undefined;
}
