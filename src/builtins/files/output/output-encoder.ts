import type { TypedProperties } from '../../../artifacts/index.js';
import { loadIconv } from '../load-iconv.cjs';
import { FormatError, quoted } from '../file-errors.js';
import { fileWriterProperties } from './writer-properties.js';

/** Turns text into the bytes of an output file. */
export interface OutputEncoder {
  /** The byte-order mark, or nothing. */
  readonly mark: string;
  /** Throws a FormatError when the text has a character that the encoding lacks. */
  check(text: string): void;
  encode(text: string): Buffer;
}

/** The encoder that the properties `encoding` and `bom` ask for. */
export function outputEncoder(property: TypedProperties): OutputEncoder {
  const { encoding: stated = 'utf8', bom } = property.read(fileWriterProperties);
  const written = property.optional('encoding') ?? 'utf-8';
  const encoding = stated === 'utf16' || stated === 'utf32' ? `${stated}le` : stated;
  const unicode = /^utf(8|16|32)/.test(encoding);
  const marked = bom ?? (unicode && (encoding !== 'utf8' || /bom|sig/i.test(written)));
  if (marked && !unicode) throw property.invalid('bom', `cannot be true, since ${written} has no byte-order mark.`);

  const iconv = encoding === 'utf8' ? undefined : loadIconv();
  const encode = (text: string): Buffer => iconv?.encode(text, encoding) ?? Buffer.from(text);
  const fits = (text: string): boolean =>
    unicode ? text.isWellFormed() : !text.includes('\ufffd') && iconv!.decode(encode(text), encoding) === text;
  const check = (text: string): void => {
    if (fits(text)) return;
    const character = [...text].find((one) => !fits(one)) ?? text;
    throw new FormatError(
      'UNENCODABLE',
      `${written} cannot hold ${quoted(character)}. Replace it, or change "encoding".`,
    );
  };
  return { mark: marked ? '\ufeff' : '', check, encode };
}
