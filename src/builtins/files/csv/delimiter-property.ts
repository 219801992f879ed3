import type { TypedProperties } from '../../../artifacts/typed-properties.js';

const named = new Map([
  ['\\t', '\t'],
  ['tab', '\t'],
  ['comma', ','],
  ['semicolon', ';'],
  ['bar', '|'],
  ['pipe', '|'],
  ['space', ' '],
]);

/** The `delimiter` property: the characters themselves, or a name such as `tab`. */
export function delimiterProperty(property: TypedProperties): string | undefined {
  const written = property.optional('delimiter');
  if (written === undefined || written === 'auto') return undefined;
  if (/["\r\n]/.test(written)) throw property.invalid('delimiter', 'must not hold a quote or a line end.');
  return named.get(written.toLowerCase()) ?? written;
}
