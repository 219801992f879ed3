import type pg from 'pg';
import { repositoryTypes } from './row-types.js';
import libraries from '../process/libraries.cjs';

/** How the runtime's own text is written to a database, and read back. */
export interface StoredText {
  /** A statement's text. */
  readonly escape: (text: string) => string;
  /** A statement's bound value. */
  readonly escapeValue: (value: unknown) => unknown;
  readonly types: pg.CustomTypesConfig;
}

const unchanged: StoredText = {
  escape: (text) => text,
  escapeValue: (value) => value,
  types: repositoryTypes,
};

/** Postgres's names of the encodings that iconv-lite does not know by them. */
const iconvNames: Record<string, string> = { WIN866: 'cp866' };
const escapable = /\P{ASCII}|\{(?=U\+[0-9A-F]{2,6}\})/gu;
const escaped = /\{U\+([0-9A-F]{2,6})\}/g;
const byEncoding = new Map([
  ['UTF8', unchanged],
  ['SQL_ASCII', unchanged],
]);

/**
 * A database that is not UTF-8 refuses the characters that its encoding lacks. They are stored as `{U+20AC}`, which
 * means the same in SQL, in JSON and in an array, and restored on reading.
 */
export function storedTextFor(encoding: string): StoredText {
  const storedText = byEncoding.get(encoding) ?? escaping(repertoireOf(encoding));
  byEncoding.set(encoding, storedText);
  return storedText;
}

function escaping(holds: (character: string) => boolean): StoredText {
  const escape = (text: string): string =>
    text.replace(escapable, (character) =>
      character !== '{' && holds(character) ? character : `{U+${character.codePointAt(0)!.toString(16).toUpperCase()}}`,
    );
  const restore = (text: string): string =>
    text.replace(escaped, (whole, digits: string) => {
      const code = parseInt(digits, 16);
      return code === 0x7b || (code > 0x7f && code <= 0x10ffff) ? String.fromCodePoint(code) : whole;
    });

  function escapeValue(value: unknown): unknown {
    if (typeof value === 'string') return escape(value);
    if (Array.isArray(value)) return value.map(escapeValue);
    if (typeof value !== 'object' || value === null || value instanceof Date || value instanceof Uint8Array)
      return value;
    return escape(JSON.stringify(value));
  }

  function getTypeParser(oid: number): (text: string) => unknown {
    const parse = repositoryTypes.getTypeParser(oid) as (text: string) => unknown;
    return (text) => parse(restore(text));
  }

  return { escape, escapeValue, types: { getTypeParser } };
}

function repertoireOf(encoding: string): (character: string) => boolean {
  const iconv = libraries.iconv();
  const name = iconvNames[encoding] ?? encoding;
  if (!iconv.encodingExists(name)) return () => false;
  return (character) => {
    const bytes = iconv.encode(character, name);
    // iconv-lite's EUC tables have vendors' additions that Postgres lacks, with a byte outside EUC's own range.
    const isStandard = !encoding.startsWith('EUC') || bytes.every((byte) => byte > 0xa0);
    return isStandard && character !== '\uFFFD' && iconv.decode(bytes, name) === character;
  };
}
