import { TextDecoder } from 'node:util';
import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { BatchRuntimeError, messageOf } from '../../../../artifacts/index.js';
import type { Files } from '../../storage/files.js';
import type { StoredFile } from '../../storage/storage.js';
import { encryptedWorkbook, requireZip } from './other-formats.js';
import { RangeReader } from '../../storage/range-reader.js';
import { damagedWorkbook, workbookTooLarge } from './workbook-errors.js';

const megabyte = 1024 * 1024;
const defaultMaxSize = 4096 * megabyte;
/** Sheets shrink to about a tenth, and very regular ones to a fiftieth. Deflate can reach a thousandth. */
const maxRatio = 200;
const ratioHoldsFrom = 32 * megabyte;
const maxParts = 65_535;

/** The parts of a workbook's ZIP archive. Their names match in any case, as the format has it. */
export class Archive {
  readonly path: string;
  readonly #reader: RangeReader;
  readonly #zip: yauzl.ZipFile;
  readonly #maxSize: number | undefined;
  readonly #entries = new Map<string, yauzl.Entry>();

  private constructor(reader: RangeReader, zip: yauzl.ZipFile, maxSize: number | undefined) {
    this.path = reader.file.path;
    this.#reader = reader;
    this.#zip = zip;
    this.#maxSize = maxSize;
  }

  /** A `maxSize` that is stated shows trust in the file, and so also lifts the limit on how far it was compressed. */
  static async open(files: Files, file: StoredFile, maxSize: number | undefined): Promise<Archive> {
    await requireZip(files, file);
    const reader = new RangeReader(files, file);
    try {
      const options = { autoClose: false, decodeStrings: false };
      const zip = await yauzl.fromRandomAccessReaderPromise(reader, file.size, options);
      if (zip.entryCount > maxParts) throw workbookTooLarge(file.path, `has more than ${maxParts} parts`);
      const archive = new Archive(reader, zip, maxSize);
      for await (const entry of zip.eachEntry()) archive.#add(entry);
      return archive;
    } catch (cause) {
      throw explained(reader, 'its list of parts', cause);
    }
  }

  has(part: string): boolean {
    return this.#entries.has(keyOf(part));
  }

  /** The inflated size that the archive declares. yauzl ends a part with an error at its first byte beyond that. */
  sizeOf(part: string): number {
    return this.#entry(part).uncompressedSize;
  }

  /** A number that changes with the content of any of these parts. */
  fingerprintOf(parts: readonly string[]): number {
    return crc32(parts.map((part) => `${this.#entry(part).crc32} ${this.sizeOf(part)}`).join());
  }

  /** A part's text, in pieces. Its checksum is proven after the last of them. */
  async *textOf(part: string): AsyncGenerator<string, void> {
    const entry = this.#entry(part);
    this.#checkSize(part, entry);
    if (entry.isEncrypted()) throw encryptedWorkbook(this.path);
    try {
      let crc = 0;
      let decoder: TextDecoder | undefined;
      for await (const piece of (await this.#zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
        crc = crc32(piece, crc);
        decoder ??= new TextDecoder(encodingOf(piece), { fatal: true });
        yield decoder.decode(piece, { stream: true });
      }
      if (crc !== entry.crc32) throw new Error('its checksum is wrong');
    } catch (cause) {
      throw explained(this.#reader, part, cause);
    }
  }

  #add(entry: yauzl.Entry): void {
    const name = entry.fileNameRaw.toString();
    if (this.has(name)) throw damagedWorkbook(this.path, `it has two parts named ${JSON.stringify(name)}`);
    this.#entries.set(keyOf(name), entry);
  }

  #entry(part: string): yauzl.Entry {
    const entry = this.#entries.get(keyOf(part));
    if (!entry) throw damagedWorkbook(this.path, `its part ${JSON.stringify(part)} is missing`);
    return entry;
  }

  #checkSize(part: string, { uncompressedSize: size, compressedSize }: yauzl.Entry): void {
    const limit = this.#maxSize ?? defaultMaxSize;
    const inflates = `has a part, ${part}, that inflates to ${size} bytes`;
    if (size > limit) throw workbookTooLarge(this.path, `${inflates}, past the limit of ${limit}`, 'maxSize');
    if (this.#maxSize === undefined && size > ratioHoldsFrom && size > compressedSize * maxRatio) {
      throw workbookTooLarge(this.path, `${inflates}, over ${maxRatio} times its size in the file`, 'maxSize');
    }
  }
}

function keyOf(part: string): string {
  return part.replaceAll('\\', '/').replace(/^\//, '').toLowerCase();
}

/** The format allows only UTF-8 and UTF-16. */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xff || second === 0) return 'utf-16le';
  return first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
}

function explained(reader: RangeReader, what: string, cause: unknown): unknown {
  if (cause instanceof BatchRuntimeError || cause === reader.failure) return cause;
  const problem = `${what} cannot be read (${messageOf(cause).replace(/\.$/, '')})`;
  return damagedWorkbook(reader.file.path, problem, { cause });
}
