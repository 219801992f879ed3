import type { ArtifactContext } from '../../../artifacts/artifact-context.js';
import { prefixedProperties } from '../../prefixed-properties.js';
import { fieldsProperty, type FieldLayout } from './fields-property.js';

/** The layout of the lines that start with a prefix. That of the plain `fields` has none, and takes all other lines. */
export interface RecordType extends FieldLayout {
  readonly prefix: string | undefined;
}

/** The properties `fields` and `fields.PREFIX`, in the order in which to try them: the longest prefix first. */
export function recordTypesProperty(context: ArtifactContext): RecordType[] {
  const { property } = context;
  const prefixes = [...prefixedProperties(context, 'fields.').keys()].sort((a, b) => b.length - a.length);
  if (prefixes.includes('')) throw property.invalid('fields.', 'must end in the text that its lines start with.');
  const types: RecordType[] = prefixes.map((prefix) => ({ prefix, ...fieldsProperty(property, `fields.${prefix}`) }));
  if (types.length === 0 || property.optional('fields') !== undefined) {
    types.push({ prefix: undefined, ...fieldsProperty(property) });
  }
  return types;
}

/** The type of a line, if it has one. */
export function typeOfLine<Type extends RecordType>(types: readonly Type[], text: string): Type | undefined {
  for (const type of types) if (type.prefix === undefined || text.startsWith(type.prefix)) return type;
  return undefined;
}
