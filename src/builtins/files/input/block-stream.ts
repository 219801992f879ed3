import { isAscii } from 'node:buffer';
import { crc32 } from 'node:zlib';
import type { InputFile } from './input-file.js';

/** Small enough that a block's text dies young, along with the values that are slices of it. */
const blockBytes = 96 * 1024;

/** A stretch of a file that begins where a record does. */
export interface Block {
  readonly bytes: Buffer;
  /** One character for each byte, so that an index is an offset. For ASCII it is also the decoded text. */
  readonly text: string;
  readonly ascii: boolean;
  readonly offset: number;
  /** The CRC-32 of all the stream's bytes before this block. */
  readonly crc: number;
  readonly last: boolean;
}

/** A block of these bytes. */
export function blockOf(bytes: Buffer, offset: number, crc: number, last: boolean): Block {
  return { bytes, text: bytes.toString('latin1'), ascii: isAscii(bytes), offset, crc, last };
}

/** A block's text without the Ctrl-Z with which DOS ends a file, or the run of them with which it fills a sector. */
export function textBeforeEndMark({ text, last }: Pick<Block, 'text' | 'last'>): string {
  let end = text.length;
  while (last && text[end - 1] === '\x1a') end--;
  return text.slice(0, end);
}

/** The CRC-32 of the stream up to an index in a block. */
export function crcAt({ bytes, crc }: Pick<Block, 'bytes' | 'crc'>, index: number): number {
  // zlib answers 0 for some empty buffers, whatever the running value.
  return index === 0 ? crc : crc32(bytes.subarray(0, index), crc);
}

/** Gives `crcAt` for places that mostly move forward, and hashes each byte once however many places a block has. */
export class RunningCrc {
  #block: Block | undefined;
  #index = 0;
  #crc = 0;

  at(block: Block, index: number): number {
    if (block !== this.#block || index < this.#index) {
      this.#block = block;
      this.#index = 0;
      this.#crc = block.crc;
    }
    this.#crc = crcAt({ bytes: block.bytes.subarray(this.#index), crc: this.#crc }, index - this.#index);
    this.#index = index;
    return this.#crc;
  }
}

/** Cuts part of a file into blocks, and keeps a running checksum. */
export class BlockStream {
  block: Block;
  readonly #pieces: AsyncGenerator<Buffer, void>;
  #failed: Promise<IteratorResult<Buffer, void>> | undefined;

  /** `crc` is that of what the stream is to count as coming before `start`. */
  constructor(file: InputFile, start: number, end: number, pieceBytes = blockBytes, crc = 0) {
    this.#pieces = file.pieces(start, end, pieceBytes);
    this.block = blockOf(Buffer.alloc(0), start, crc, false);
  }

  /** Passes over the bytes before an offset, hashing them. Only for a stream from which no block was taken. */
  async skipTo(target: number): Promise<void> {
    let { offset, crc } = this.block;
    let rest = Buffer.alloc(0);
    while (offset < target) {
      const { done, value: bytes } = await this.#next();
      if (done) break;
      const length = Math.min(bytes.length, target - offset);
      crc = crcAt({ bytes, crc }, length);
      offset += length;
      rest = Buffer.from(bytes.subarray(length));
    }
    this.block = blockOf(rest, offset, crc, false);
  }

  /** Moves on to a block that starts with what is left of this one after `used` bytes. */
  async advance(used: number): Promise<Block> {
    const rest = this.block.bytes.subarray(used);
    const parts = [rest];
    let last = false;
    // Doubling keeps the scanning of a long record linear.
    for (let missing = rest.length + 1; missing > 0 && !last;) {
      const { done, value: piece } = await this.#next();
      if (done) last = true;
      else {
        missing -= piece.length;
        // A piece is valid only until the next is asked for.
        parts.push(missing > 0 ? Buffer.from(piece) : piece);
      }
    }
    const bytes = Buffer.concat(parts);
    this.block = blockOf(bytes, this.block.offset + used, crcAt(this.block, used), last);
    return this.block;
  }

  async close(): Promise<void> {
    await this.#pieces.return();
  }

  /** A generator that has thrown says next that it is done, which must not pass for the end of the file. */
  async #next(): Promise<IteratorResult<Buffer, void>> {
    const next = this.#failed ?? this.#pieces.next();
    try {
      return await next;
    } catch (error) {
      this.#failed = next;
      throw error;
    }
  }
}
