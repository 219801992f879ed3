import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';

/** The text of a source or settings file, however its editor saved it: UTF-8, UTF-16 or a Western code page. */
export function readText(file: string): string {
  const bytes = readFileSync(file);
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return decode(bytes, 'utf-16le');
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return decode(bytes, 'utf-16be');
  return decode(bytes, isUtf8(bytes) ? 'utf-8' : 'windows-1252');
}

function decode(bytes: Uint8Array, encoding: string): string {
  return new TextDecoder(encoding).decode(bytes);
}
