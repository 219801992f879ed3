import { FormatError, quoted } from '../file-errors.js';

/** How deep the elements of a document may nest, for the reader and so for the writer. */
export const maxDepth = 200;

/*
 * XML 1.0 has allowed nearly every character in a name since its fifth edition, but the parsers of Java, .NET and
 * Python keep to the fourth. So only letters of the older scripts stand for themselves.
 */
const letters =
  'A-Za-z_À-ÖØ-öø-ıĴ-ľŁ-ňŊ-žƠ-ư\\u0386\\u0388-\\u038a\\u038c\\u038e-\\u03a1\\u03a3-\\u03ce\\u0401-\\u040c\\u040e-\\u044f' +
  '\\u0451-\\u045c\\u045e-\\u0481\\u0490-\\u04c4\\u0531-\\u0556\\u0561-\\u0586\\u05d0-\\u05ea\\u0621-\\u063a' +
  '\\u0641-\\u064a\\u0905-\\u0939\\u0e01-\\u0e2e\\u10d0-\\u10f6\\u1e00-\\u1e9b\\u1ea0-\\u1ef9\\u3041-\\u3094' +
  '\\u30a1-\\u30fa\\u4e00-\\u9fa5\\uac00-\\ud7a3';
const followers = '\\u0300-\\u0345\\u093e-\\u094d\\u0e30-\\u0e3a\\u0e40-\\u0e4e\\u3005\\u30fc0-9.\\-';
const unfitForName = new RegExp(`^[^${letters}]|[^${followers}${letters}]`, 'gu');
const escapeInName = /_x([0-9A-Fa-f]{4}|0[0-9A-Fa-f]{5}|10[0-9A-Fa-f]{4})_/g;
/** An underscore that would read as the start of an escape, also once what follows it has been escaped. */
const likeEscape = /_(?=x[0-9A-Fa-f]{4,6}(?![0-9A-Za-z.-]|$))/g;

// eslint-disable-next-line no-control-regex -- These are the characters that XML 1.0 lacks.
const unfitForText = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Surrogate}]/gu;
const references: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};

/** Whether a text can name an element as it is. */
export function isName(text: string): boolean {
  return text !== '' && text.search(unfitForName) < 0;
}

/** A key as a name, in the way of SQL/XML: `Order ID` is `Order_x0020_ID`. No two keys get the same name. */
export function escapeName(key: string): string {
  const escape = (character: string): string => {
    const code = character.codePointAt(0)!;
    const digits = code.toString(16).toUpperCase();
    return `_x${digits.padStart(code > 0xffff ? 6 : 4, '0')}_`;
  };
  return key.replace(likeEscape, escape).replace(unfitForName, escape);
}

/** The key that `escapeName` was given. */
export function unescapeName(name: string): string {
  return name.replace(escapeInName, (_escape, digits: string) => String.fromCodePoint(parseInt(digits, 16)));
}

/** Text for an element. A parser would turn a bare CR into LF. */
export function escapeText(text: string): string {
  return text.replace(/[&<>\r]/g, (character) => references[character]!);
}

/** Text for an attribute in double quotes. A parser would turn bare line ends and tabs into spaces. */
export function escapeAttribute(text: string): string {
  return text.replace(/[&<>"\t\n\r]/g, (character) => references[character]!);
}

/** The text with U+FFFD for each character that XML cannot hold, not even as a reference. */
export function replaceUnfit(text: string): string {
  return text.replace(unfitForText, '\ufffd');
}

/** Throws a FormatError if the value of a key has such a character. */
export function refuseUnfit(text: string, key: string): void {
  const at = text.search(unfitForText);
  if (at < 0) return;
  const code = text.charCodeAt(at).toString(16).toUpperCase().padStart(4, '0');
  const remedy = 'Remove it in a processor, or set the property "invalidCharacters" to replace.';
  throw new FormatError('UNENCODABLE', `${quoted(key)} has the character U+${code}, which XML cannot hold. ${remedy}`);
}
