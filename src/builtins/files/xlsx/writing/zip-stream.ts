import { promisify } from 'node:util';
import { constants, crc32, deflateRaw } from 'node:zlib';

/** One file of an archive, as far as it is written. */
export interface ZipEntry {
  readonly name: string;
  /** Where its header is. */
  readonly offset: number;
  crc: number;
  size: number;
  compressedSize: number;
}

/** All that is needed to go on with an archive. The last entry is still open. */
export interface ZipState {
  length: number;
  readonly entries: ZipEntry[];
}

type Field = readonly [bytes: 2 | 4 | 8, value: number];

const max32 = 0xffffffff;
/** Excel calls a larger entry damaged unless its header announces ZIP64, and the header is written before the size is known. */
export const maxEntrySize = max32 - 1;
const version = 20;
const zip64Version = 45;
const sizesFollow = 8;
const deflated = 8;
/** 1 January 1980, so that the same rows always give the same bytes. */
const dosDate = 0x21;
const lastBlock = Buffer.from([3, 0]);

/**
 * Makes a ZIP archive by appending alone, and goes on from a state that was stored, which yazl cannot. Each piece is
 * deflated by itself and flushed to a whole byte, so that the pieces in a row are one stream. An entry's sizes and
 * checksum follow its data.
 */
export class ZipStream {
  readonly state: ZipState;
  readonly #output: Buffer[] = [];

  /** It works on a copy of the state, so that the one given still holds if these bytes are never stored. */
  constructor(state: ZipState = { length: 0, entries: [] }) {
    this.state = structuredClone(state);
  }

  /** The bytes that follow those of the state that was given. */
  get bytes(): Buffer {
    return Buffer.concat(this.#output);
  }

  /** The bytes of the open entry before compression. The caller keeps them within `maxEntrySize`. */
  get entrySize(): number {
    return this.state.entries.at(-1)!.size;
  }

  /** Ends the open entry, and begins another. Its name is ASCII. */
  begin(name: string): void {
    this.#endEntry();
    const entry = { name, offset: this.state.length, crc: 0, size: 0, compressedSize: 0 };
    this.state.entries.push(entry);
    this.#put(pack([4, 0x04034b50], ...description(entry, version, 0)), Buffer.from(name));
  }

  async write(text: string): Promise<void> {
    const entry = this.state.entries.at(-1)!;
    const bytes = Buffer.from(text);
    const packed = await promisify(deflateRaw)(bytes, { finishFlush: constants.Z_SYNC_FLUSH });
    entry.crc = crc32(bytes, entry.crc);
    entry.size += bytes.length;
    entry.compressedSize += packed.length;
    this.#put(packed);
  }

  /** Ends the archive with its directory. ZIP64 is used only for a figure that needs it. */
  end(): void {
    this.#endEntry();
    const start = this.state.length;
    const count = this.state.entries.length;
    for (const entry of this.state.entries) this.#put(...directoryRecord(entry));
    const end = this.state.length;
    if (start >= max32 || count >= 0xffff) {
      this.#put(
        pack([4, 0x06064b50], [8, 44], [2, zip64Version], [2, zip64Version], [4, 0], [4, 0]),
        pack([8, count], [8, count], [8, end - start], [8, start]),
        pack([4, 0x07064b50], [4, 0], [8, end], [4, 1]),
      );
    }
    const shortCount: Field = [2, Math.min(count, 0xffff)];
    this.#put(pack([4, 0x06054b50], [4, 0], shortCount, shortCount, [4, end - start], capped(start), [2, 0]));
  }

  #endEntry(): void {
    const entry = this.state.entries.at(-1);
    if (!entry) return;
    entry.compressedSize += lastBlock.length;
    this.#put(lastBlock, pack([4, 0x08074b50], [4, entry.crc], [4, entry.compressedSize], [4, entry.size]));
  }

  #put(...pieces: Buffer[]): void {
    for (const piece of pieces) this.state.length += piece.length;
    this.#output.push(...pieces);
  }
}

function directoryRecord(entry: ZipEntry): Buffer[] {
  const isFar = entry.offset >= max32;
  const extra = isFar ? pack([2, 1], [2, 8], [8, entry.offset]) : Buffer.alloc(0);
  const needed = isFar ? zip64Version : version;
  return [
    pack([4, 0x02014b50], [2, needed], ...description(entry, needed, extra.length)),
    // No comment, the first disk, and no attributes.
    Buffer.alloc(10),
    pack(capped(entry.offset)),
    Buffer.from(entry.name),
    extra,
  ];
}

/** What an entry's header and its record in the directory have in common. */
function description({ name, crc, compressedSize, size }: ZipEntry, needed: number, extraLength: number): Field[] {
  const method: Field[] = [[2, needed], [2, sizesFollow], [2, deflated], [2, 0], [2, dosDate]]; // prettier-ignore
  return [...method, [4, crc], [4, compressedSize], [4, size], [2, name.length], [2, extraLength]];
}

function capped(figure: number): Field {
  return [4, Math.min(figure, max32)];
}

function pack(...fields: Field[]): Buffer {
  const buffer = Buffer.alloc(fields.reduce((sum, [bytes]) => sum + bytes, 0));
  let at = 0;
  for (const [bytes, value] of fields) {
    at = bytes === 8 ? buffer.writeBigUInt64LE(BigInt(value), at) : buffer.writeUIntLE(value, at, bytes);
  }
  return buffer;
}
