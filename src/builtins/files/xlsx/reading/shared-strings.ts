import type { Archive } from './archive.js';
import { RichText } from './rich-text.js';
import { damagedWorkbook, workbookTooLarge } from './workbook-errors.js';
import { parsePart } from './xml-part.js';

const pageStrings = 1024;
const maxStringLength = 1024 * 1024;
const bytesPerEnd = Uint32Array.BYTES_PER_ELEMENT;

interface Page {
  readonly bytes: Buffer;
  /** Where each string ends. */
  readonly ends: Uint32Array;
}

/**
 * The strings that cells refer to by number, in any order, so that all must be at hand. They are kept as UTF-8 outside
 * the heap, where each costs its bytes and four more. As JavaScript strings they would cost several times that.
 */
export class SharedStrings {
  readonly #pages: Page[] = [];
  /** Those with half a surrogate pair, which UTF-8 cannot hold. */
  readonly #illFormed = new Map<number, string>();
  #pending: string[] = [];
  #count = 0;
  #bytes = 0;

  static async read(archive: Archive, part: string | undefined, maxBytes: number): Promise<SharedStrings> {
    const strings = new SharedStrings();
    if (part === undefined) return strings;
    const rich = new RichText();
    await parsePart(archive, part, {
      open: (name) => rich.open(name),
      text: (text) => {
        rich.text(text);
        if (rich.length > maxStringLength) throw damagedWorkbook(archive.path, 'a string is far too long for a cell');
      },
      close: (name) => {
        if (name !== 'si') return rich.close(name);
        strings.#add(rich.take());
        if (strings.#bytes <= maxBytes) return;
        throw workbookTooLarge(archive.path, `has more than ${maxBytes} bytes of shared strings`, 'maxStringsSize');
      },
    });
    strings.#closePage();
    return strings;
  }

  /** Undefined when there is no such string. */
  at(index: number): string | undefined {
    const page = this.#pages[Math.floor(index / pageStrings)];
    const place = index % pageStrings;
    const end = page?.ends[place];
    if (end === undefined) return undefined;
    return this.#illFormed.get(index) ?? page!.bytes.toString('utf8', place === 0 ? 0 : page!.ends[place - 1], end);
  }

  #add(text: string): void {
    if (!text.isWellFormed()) {
      this.#illFormed.set(this.#count, text);
      // What an entry of a Map and a string on the heap cost, roughly.
      this.#bytes += 100 + text.length * 2;
    }
    this.#count++;
    this.#bytes += Buffer.byteLength(text) + bytesPerEnd;
    if (this.#pending.push(text) === pageStrings) this.#closePage();
  }

  #closePage(): void {
    const bytes = Buffer.allocUnsafeSlow(this.#pending.reduce((sum, text) => sum + Buffer.byteLength(text), 0));
    let end = 0;
    const ends = Uint32Array.from(this.#pending, (text) => {
      end += bytes.write(text, end);
      return end;
    });
    this.#pages.push({ bytes, ends });
    this.#pending = [];
  }
}
