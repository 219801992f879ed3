import { loadIconv } from '../load-iconv.cjs';

/** No UTF-8 has this byte, so the record that gets it is refused. U+FFFD would not do: Unicode text may hold it. */
const damage = Buffer.from([0xff]);
const halfCharacter = /\p{Surrogate}/u;

/** Turns the bytes of any encoding into UTF-8. */
export async function* transcode(source: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<Buffer, void> {
  const decoder = loadIconv().getDecoder(encoding, { stripBOM: false });
  const unitBytes = Number(/^utf(16|32)/.exec(encoding)?.[1] ?? 8) / 8;
  let bytes = 0;
  let held = '';
  for await (const piece of source) {
    bytes += piece.length;
    const text = held + decoder.write(Buffer.from(piece));
    // A piece may end between the halves of a character.
    held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    yield utf8Of(held === '' ? text : text.slice(0, -1));
  }
  yield utf8Of(held + (decoder.end() ?? ''));
  if (bytes % unitBytes !== 0) yield Buffer.from(damage);
}

function utf8Of(text: string): Buffer {
  const bytes = Buffer.from(text);
  if (!bytes.includes('\ufffd')) return bytes;
  return Buffer.concat(text.split(halfCharacter).flatMap((part) => [damage, Buffer.from(part)])).subarray(1);
}
