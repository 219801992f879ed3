import type { TypedProperties } from '../../../artifacts/typed-properties.js';
import type { Dialect } from '../input/framing.js';

/** A dialect, but for its delimiter. */
export type Quoting = Omit<Dialect, 'delimiter'>;

const namedDelimiters = new Map([
  ['\\t', '\t'],
  ['tab', '\t'],
  ['comma', ','],
  ['semicolon', ';'],
  ['bar', '|'],
  ['pipe', '|'],
  ['space', ' '],
]);
const punctuation = /^[!-/:-@[-`{-~]$/;

/** The `delimiter` property: the characters themselves, or a name such as `tab`. */
export function delimiterProperty(property: TypedProperties): string | undefined {
  const written = property.optional('delimiter');
  if (written === undefined || written === 'auto') return undefined;
  if (/["\r\n]/.test(written)) throw property.invalid('delimiter', 'must not hold a quote or a line end.');
  return namedDelimiters.get(written.toLowerCase()) ?? written;
}

/** The properties `quote` and `escape`. */
export function quotingProperties(property: TypedProperties): Quoting {
  const quote = characterProperty(property, 'quote', '"');
  const escape = characterProperty(property, 'escape', 'none');
  return { quote, escape: escape === quote ? undefined : escape };
}

function characterProperty(property: TypedProperties, name: string, fallback: string): string | undefined {
  const written = property.string(name, fallback).trim();
  if (written.toLowerCase() === 'none') return undefined;
  const character = written === '\\\\' || written.toLowerCase() === 'backslash' ? '\\' : written;
  if (!punctuation.test(character)) {
    throw property.invalid(name, `is "${written}", but must be one ASCII punctuation mark, or none.`);
  }
  if (delimiterProperty(property)?.includes(character)) throw property.invalid(name, 'must not be in the delimiter.');
  return character;
}
