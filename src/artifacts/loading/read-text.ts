import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import libraries from '../../process/libraries.cjs';

/** The text of a source or settings file, however its editor saved it: UTF-8, UTF-16 or a Western code page. */
export function readText(file: string): string {
  const bytes = readFileSync(file);
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-8') return new TextDecoder().decode(bytes);
  return libraries.iconv().decode(bytes, encoding);
}

function encodingOf(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 2);
  if (/^(fffe|..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00..)/.test(start)) return 'utf-16be';
  // One stray byte must not garble the rest of a file whose other letters are plainly UTF-8.
  return isUtf8(bytes) || /[\xc2\xc3][\x80-\xbf]|^\xef\xbb\xbf/.test(bytes.toString('latin1'))
    ? 'utf-8'
    : 'windows-1252';
}
