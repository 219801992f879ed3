import { isUtf8 } from 'node:buffer';
import { canonicalEncoding } from '../files/encodings.js';
import { loadIconv } from '../files/load-iconv.cjs';
import { PageFault } from './http-error.js';

/** Enough of an error's body to quote from, with any secret that begins in the quoted part whole. */
const errorBytes = 64 * 1024;

/** The text of a successful answer. */
export async function readText(response: Response, maxBytes: number): Promise<string> {
  const bytes = await readUpTo(response, maxBytes);
  if (bytes.length > maxBytes) {
    const remedy = 'Ask for smaller pages, or raise the property "maxPageBytes".';
    throw new PageFault('PAGE_TOO_LARGE', `has more than ${maxBytes} bytes. ${remedy}`);
  }
  const charset = /;\s*charset\s*=\s*"?([\w.:-]+)/i.exec(response.headers.get('content-type') ?? '')?.[1];
  const encoding = canonicalEncoding(charset ?? 'utf-8') ?? 'utf8';
  // JSON is UTF-8, and many servers that send it so declare Latin-1 by default.
  if (isUtf8(bytes) && !/^utf(16|32)/.test(encoding)) return bytes.toString().replace(/^\ufeff/, '');
  const text = encoding === 'utf8' ? undefined : loadIconv().decode(bytes, encoding);
  if (text !== undefined && !text.includes('\ufffd')) return text;
  throw new PageFault('BAD_RESPONSE', 'is neither UTF-8 nor in a charset that its Content-Type names.');
}

/** The start of what a server says of an error. The status is the news, so a body that breaks off is no fault. */
export async function readErrorText(response: Response): Promise<string> {
  return readUpTo(response, errorBytes).then(String, () => '');
}

/** Stops at the first piece that goes beyond the limit. */
async function readUpTo({ body }: Response, maxBytes: number): Promise<Buffer> {
  const pieces: Uint8Array[] = [];
  let length = 0;
  for await (const piece of (body ?? []) as AsyncIterable<Uint8Array>) {
    pieces.push(piece);
    length += piece.length;
    if (length > maxBytes) break;
  }
  return Buffer.concat(pieces);
}
