import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Archive } from './archive.js';
import { RichText } from './rich-text.js';
import { damagedWorkbook, workbookTooLarge } from './workbook-errors.js';
import { parsePart } from './xml-part.js';

const pageStrings = 1024;
const recentPages = 8;
/** A page that has to be inflated this often is read out of order, and stays inflated. */
const maxInflations = 3;
const maxStringLength = 1024 * 1024;
const bytesPerEnd = Uint32Array.BYTES_PER_ELEMENT;

interface Page {
  packed: Buffer | undefined;
  bytes: Buffer | undefined;
  inflations: number;
  /** Where each string ends. */
  readonly ends: Uint32Array;
}

/**
 * The strings that cells refer to by number, in any order, so that all must be at hand. They are kept as UTF-8 outside
 * the heap, in compressed pages. Spreadsheets number them in the order of their rows, so few pages are needed at once.
 */
export class SharedStrings {
  readonly #pages: Page[] = [];
  readonly #recent: Page[] = [];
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
    const bytes = page!.bytes ?? this.#inflate(page!);
    return this.#illFormed.get(index) ?? bytes.toString('utf8', place === 0 ? 0 : page!.ends[place - 1], end);
  }

  #inflate(page: Page): Buffer {
    const bytes = inflateRawSync(page.packed!, { chunkSize: page.ends.at(-1)! + 64 });
    page.bytes = bytes;
    if (++page.inflations === maxInflations) page.packed = undefined;
    else if (this.#recent.push(page) > recentPages) this.#recent.shift()!.bytes = undefined;
    return bytes;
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
    // zlib gives a view of a larger buffer, so it is copied.
    const packed = Buffer.from(deflateRawSync(bytes, { level: 1 }));
    this.#pages.push({ packed, bytes: undefined, inflations: 0, ends });
    this.#pending = [];
  }
}
