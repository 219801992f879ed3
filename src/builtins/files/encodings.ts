import type iconvLite from 'iconv-lite';
import type { TypedProperties } from '../../artifacts/typed-properties.js';

export type Iconv = typeof iconvLite;

/** iconv-lite, which most files never need. */
export async function loadIconv(): Promise<Iconv> {
  return (await import('iconv-lite')).default;
}

/** One spelling for each encoding, such as `utf8` or `windows1252`. Undefined when the encoding is unknown. */
export async function canonicalEncoding(written: string): Promise<string | undefined> {
  const name = written.toLowerCase().replace(/[^a-z0-9]/g, '');
  if (name === 'utf8' || name === 'utf8bom' || name === 'utf8sig') return 'utf8';
  if (name === 'windows1252' || name === 'cp1252' || name === 'ansi') return 'windows1252';
  if (name === 'base64' || name === 'hex') return undefined;
  const known: boolean = (await loadIconv()).encodingExists(name);
  return known ? name : undefined;
}

/** The `encoding` property, in its canonical spelling. Its declaration cannot check it without loading iconv-lite. */
export async function encodingProperty(property: TypedProperties): Promise<string | undefined> {
  const written = property.optional('encoding');
  if (written === undefined || written === 'auto') return undefined;
  const encoding = await canonicalEncoding(written);
  if (encoding !== undefined) return encoding;
  throw property.invalid('encoding', `is "${written}", which is unknown. Try utf-8, utf-16le or windows-1252.`);
}
