import { isAscii, isUtf8 } from 'node:buffer';
import { lineAt, xmlError } from './xml-error.js';
import { checkXmlSize } from './xml-limits.js';
import libraries from '../process/libraries.cjs';

const declaration = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;

/**
 * The text of an XML file, without its byte-order mark. The mark decides the encoding, then the declaration.
 * `onDoubt` hears when the result may have the wrong letters.
 */
export function decodeXml(content: Uint8Array | string, file: string, onDoubt?: (message: string) => void): string {
  checkXmlSize(content.length, file);
  const text = typeof content === 'string' ? content : decodeBytes(Buffer.from(content), file, onDoubt);
  return text.replace(/^\uFEFF+/, '');
}

function decodeBytes(bytes: Buffer, file: string, onDoubt?: (message: string) => void): string {
  const wide = wideEncodingOf(bytes);
  if (wide !== undefined) return libraries.iconv().decode(bytes, wide);

  // A UTF-8 byte-order mark keeps the declaration from matching, and so overrules it.
  const declared = declaration.exec(bytes.toString('latin1', 0, 1024))?.[1];
  // A file that could be read this far byte by byte is not UTF-16, whatever it declares.
  if (declared !== undefined && !/^(utf|ucs|unicode|(us-?)?ascii|$)/i.test(declared)) {
    if (isUtf8(bytes) && !isAscii(bytes)) {
      onDoubt?.(`the file is read as ${declared}, which it declares, but looks like UTF-8. If it is, declare that.`);
    }
    return decodeLegacy(bytes, declared, file);
  }
  if (isUtf8(bytes)) return bytes.toString('utf8');
  if (declared !== undefined || !looksWestern(bytes)) throw undecodable(bytes.toString('utf8'), 'UTF-8', file);
  onDoubt?.('the file is not UTF-8 and declares no encoding, so it is read as windows-1252. Save it as UTF-8.');
  return decodeLegacy(bytes, 'windows-1252', file);
}

/** XML starts with an ASCII character, so the place of its zero bytes tells the encoding even without a mark. */
function wideEncodingOf(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(start)) return 'utf-32le';
  if (/^0000(feff|00..)/.test(start)) return 'utf-32be';
  if (/^(fffe|..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00..)/.test(start)) return 'utf-16be';
  return undefined;
}

/** Accented letters stand among plain ones. Long runs of high bytes mean another script, which is not guessed at. */
function looksWestern(bytes: Buffer): boolean {
  return !/[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]/.test(bytes.toString('latin1'));
}

function decodeLegacy(bytes: Buffer, encoding: string, file: string): string {
  if (/^(iso-8859-\d+|windows-125\d)$/i.test(encoding) && isAscii(bytes)) return bytes.toString('latin1');
  const isKnown: boolean = libraries.iconv().encodingExists(encoding);
  if (!isKnown) {
    const message = `the declared encoding "${encoding}" is not known. Save the file as UTF-8, and declare that.`;
    throw xmlError(file, 1, 'XML_ENCODING', message);
  }
  // Windows editors write their quotes and euro sign under this label, where it has only control characters.
  const text = libraries.iconv().decode(bytes, /^iso-8859-1$/i.test(encoding) ? 'windows-1252' : encoding);
  if (text.includes('\uFFFD')) throw undecodable(text, encoding, file);
  return text;
}

function undecodable(text: string, encoding: string, file: string): Error {
  const message =
    `this line is not valid ${encoding}. Save the file as UTF-8, or declare its true encoding, ` +
    'as in <?xml version="1.0" encoding="windows-1252"?>.';
  return xmlError(file, lineAt(text, text.indexOf('\uFFFD')), 'XML_ENCODING', message);
}
