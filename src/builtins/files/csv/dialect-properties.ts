import { declareProperties, type PropertyParser, type TypedProperties } from '../../../artifacts/index.js';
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

/** The characters themselves, or a name such as `tab`. */
export const parseDelimiter: PropertyParser<string | undefined> = (text, invalid) => {
  if (text === 'auto') return undefined;
  if (/["\r\n]/.test(text)) throw invalid('must not hold a quote or a line end.');
  return namedDelimiters.get(text.toLowerCase()) ?? text;
};

/** Null for `none`. */
const parseMark: PropertyParser<string | null> = (text, invalid) => {
  const written = text.trim().toLowerCase();
  if (written === 'none') return null;
  if (written === '\\\\' || written === 'backslash') return '\\';
  if (punctuation.test(written)) return written;
  throw invalid(`is "${text}", but must be one ASCII punctuation mark, or none.`);
};

/** The properties that say where the fields and records of a CSV file end. */
export const dialectProperties = declareProperties({
  delimiter: {
    type: parseDelimiter,
    whenAbsent: 'detected',
    meaning: 'The text between fields, or `tab`, `\\t` or `space`.',
  },
  quote: { type: parseMark, whenAbsent: '`"`', meaning: 'The character around a field, or `none`.' },
  escape: {
    type: parseMark,
    whenAbsent: '`none`',
    meaning: 'A character, such as `\\`, that makes plain text of a quote, a delimiter, a line end or itself.',
  },
});

/** The quote and the escape, with their defaults. */
export function quotingOf(property: TypedProperties): Quoting {
  const { delimiter, ...marks } = property.read(dialectProperties);
  for (const [name, mark] of Object.entries(marks)) {
    if (mark && delimiter?.includes(mark)) throw property.invalid(name, 'must not be part of the delimiter.');
  }
  const quote = marks.quote === null ? undefined : (marks.quote ?? '"');
  return { quote, escape: marks.escape === quote ? undefined : (marks.escape ?? undefined) };
}
