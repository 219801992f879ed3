import { canonicalEncoding } from '../encodings.js';
import { FileError } from '../file-errors.js';

const byteOrderMarks = [
  ['\xef\xbb\xbf', 'utf8'],
  ['\xff\xfe\0\0', 'utf32le'],
  ['\0\0\xfe\xff', 'utf32be'],
  ['\xff\xfe', 'utf16le'],
  ['\xfe\xff', 'utf16be'],
] as const;

const binaryFormats = [
  ['PK\x03\x04', 'a ZIP archive or an Excel workbook. Unzip it first, or read it with xlsxReader'],
  ['\xd0\xcf\x11\xe0', 'an old or encrypted Excel workbook. Save the sheet as CSV, or as .xlsx for xlsxReader'],
  ['%PDF-', 'a PDF document. Export the data as text'],
  ['PAR1\x15', 'a Parquet file. Export the data as text'],
  ['-----BEGIN PGP ', 'encrypted or signed with PGP. Decrypt it first'],
  ['\x1f\x8b\x08', 'compressed with gzip twice. Unpack it once first'],
  ['\xfd7zXZ\0', 'compressed with xz. Unpack it first'],
  ['\x28\xb5\x2f\xfd', 'compressed with Zstandard. Unpack it first'],
  ['7z\xbc\xaf\x27\x1c', 'a 7-Zip archive. Unpack it first'],
  [/^BZh\d1AY&SY/, 'compressed with bzip2. Unpack it first'],
  [/^.{256}\0ustar/s, 'a tar archive. Unpack it first'],
] as const;

/** The encoding that a file marks, or that the user states. Undefined leaves UTF-8 and Windows-1252 both open. */
export function sniffEncoding(
  path: string,
  head: Buffer,
  stated?: string,
): { encoding: string | undefined; isGuess: boolean } {
  const text = head.toString('latin1', 0, 1024);
  const binary = binaryFormats.find(([magic]) =>
    typeof magic === 'string' ? text.startsWith(magic) : magic.test(text),
  );
  if (binary) throw new FileError('NOT_TEXT', `${path} is ${binary[1]}.`);
  const marked = byteOrderMarks.find(([mark]) => text.startsWith(mark))?.[1];
  const guessed = (marked ?? stated) ? undefined : unmarkedUtf16(text);
  const encoding = marked ?? stated ?? guessed ?? declaredInXml(path, text);
  if (encoding === undefined && text.includes('\0\0')) {
    throw new FileError('NOT_TEXT', `${path} does not look like text. If it is, set the property "encoding".`);
  }
  return { encoding, isGuess: guessed !== undefined };
}

/** Separators and digits are ASCII in any language, and in UTF-16 their zero bytes all fall on one side. */
function unmarkedUtf16(text: string): string | undefined {
  let even = 0;
  let odd = 0;
  for (let at = text.indexOf('\0'); at >= 0; at = text.indexOf('\0', at + 1)) {
    if (at % 2 === 0) even++;
    else odd++;
  }
  if (Math.max(even, odd) < Math.max(2, text.length / 16)) return undefined;
  if (odd > even * 4) return 'utf16le';
  return even > odd * 4 ? 'utf16be' : undefined;
}

function declaredInXml(path: string, text: string): string | undefined {
  const declared = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)["']/.exec(text)?.[1];
  // A declaration that can be read a byte at a time is not in UTF-16, whatever it says.
  if (declared === undefined || /^utf-?(16|32)/i.test(declared)) return undefined;
  const encoding = canonicalEncoding(declared);
  if (encoding !== undefined) return encoding;
  throw new FileError('BAD_ENCODING', `${path}:1: the encoding "${declared}" is unknown. Set the property "encoding".`);
}
