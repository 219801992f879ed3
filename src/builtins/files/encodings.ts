import type { PropertyParser } from '../../artifacts/index.js';
import { loadIconv } from './load-iconv.cjs';

/** One spelling for each encoding, such as `utf8` or `windows1252`. Undefined when the encoding is unknown. */
export function canonicalEncoding(written: string): string | undefined {
  const name = written.toLowerCase().replace(/[^a-z0-9]/g, '');
  if (name === 'utf8' || name === 'utf8bom' || name === 'utf8sig') return 'utf8';
  if (name === 'windows1252' || name === 'cp1252' || name === 'ansi') return 'windows1252';
  if (name === 'base64' || name === 'hex') return undefined;
  const known: boolean = loadIconv().encodingExists(name);
  return known ? name : undefined;
}

/** An encoding in its canonical spelling, or undefined for `auto`. */
export const parseEncoding: PropertyParser<string | undefined> = (written, invalid) => {
  if (written === 'auto') return undefined;
  const encoding = canonicalEncoding(written);
  if (encoding !== undefined) return encoding;
  throw invalid(`is "${written}", which is unknown. Try utf-8, utf-16le or windows-1252.`);
};
