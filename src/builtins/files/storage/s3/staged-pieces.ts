import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { mapOverlapping } from '../overlap.js';
import { nothing, type Written } from '../storage.js';
import type { Bucket } from './bucket.js';
import { ifFound } from './s3-errors.js';

/** The size of every part of an upload but the last. It cannot change, since stored checkpoints rest on it. */
export const partBytes = 8 * 2 ** 20;
/** A restart fetches no more pieces than this, however small the chunks were. */
const mostTailPieces = 256;

interface Piece {
  readonly key: string;
  readonly from: Written;
}

/** What follows the last whole part. */
interface Tail {
  /** Where it starts. */
  readonly base: Written;
  readonly buffers: readonly Uint8Array[];
}

/**
 * An unfinished output, as objects in a hidden folder. Each is named by the length and checksum of the output before
 * and after it, and none is ever changed. So a checkpoint leads back through just the pieces that were committed, and
 * what a lost attempt or a rolled-back chunk adds is never reached.
 *
 * A chunk is a piece in `tail/`. The chunk that fills a part stores the whole part, in `part/`, for the server to copy.
 */
export class StagedPieces {
  written = nothing;
  /** It ends the key of each object that this attempt stores. */
  readonly attempt = randomBytes(6).toString('hex');
  #tail: Tail = { base: nothing, buffers: [] };

  constructor(
    private readonly bucket: Bucket,
    private readonly folder: string,
  ) {}

  get tail(): Buffer {
    return Buffer.concat(this.#tail.buffers);
  }

  async append(bytes: Buffer): Promise<void> {
    let { written } = this;
    let tail = this.#tail;
    for (let rest = bytes; rest.length > 0;) {
      const room = tail.base.length + partBytes - written.length;
      // A copy, since the caller may use its buffer again.
      const taken = Buffer.from(rest.subarray(0, room));
      const end = { length: written.length + taken.length, crc: crc32(taken, written.crc) };
      const buffers = [...tail.buffers, taken];
      if (taken.length === room) {
        await this.#put('part', tail.base, end, Buffer.concat(buffers));
        tail = { base: end, buffers: [] };
      } else if (buffers.length > mostTailPieces) {
        const joined = Buffer.concat(buffers);
        await this.#put('tail', tail.base, end, joined);
        tail = { base: tail.base, buffers: [joined] };
      } else {
        await this.#put('tail', written, end, taken);
        tail = { base: tail.base, buffers };
      }
      written = end;
      rest = rest.subarray(taken.length);
    }
    this.written = written;
    this.#tail = tail;
  }

  /** Goes to a checkpoint. False if a piece that it needs is missing or damaged. */
  async goTo({ length, crc }: Written): Promise<boolean> {
    if (length === this.written.length && crc === this.written.crc) return true;
    const start = length - (length % partBytes);
    const pieces = await this.#chain('tail', start, { length, crc });
    if (!pieces) return false;
    const base = pieces[0]?.from ?? { length, crc };
    const buffers = await ifFound(mapOverlapping(pieces, 16, ({ key }) => this.bucket.get(key)));
    if (buffers?.reduce((sum, buffer) => crc32(buffer, sum), base.crc) !== crc) return false;
    if (!(await this.#chain('part', 0, base))) return false;
    this.written = { length, crc };
    this.#tail = { base, buffers };
    return true;
  }

  /** The keys of the whole parts, in order. Undefined if one is missing. */
  async parts(): Promise<string[] | undefined> {
    return (await this.#chain('part', 0, this.#tail.base))?.map(({ key }) => key);
  }

  #put(kind: 'part' | 'tail', from: Written, to: Written, bytes: Buffer): Promise<void> {
    return this.bucket.put(`${this.folder}${kind}/${label(to)}.${label(from)}.${this.attempt}`, bytes);
  }

  /** The fewest pieces that lead from the offset `start` to `end`. */
  async #chain(kind: 'part' | 'tail', start: number, end: Written): Promise<Piece[] | undefined> {
    if (start === end.length) return [];
    const prefix = `${this.folder}${kind}/`;
    const endingAt = new Map<string, Piece>();
    for await (const key of this.bucket.keys(prefix, prefix + label({ length: start, crc: 0 }))) {
      const [to = '', from = ''] = key.slice(prefix.length).split('.');
      const [length = NaN, crc = NaN] = from.split('-').map(Number);
      // Keys are in order, so of the pieces with one end the longest comes first.
      if (length < parseInt(to) && !endingAt.has(to)) endingAt.set(to, { key, from: { length, crc } });
    }
    const chain: Piece[] = [];
    for (let at = end; at.length > start;) {
      const piece = endingAt.get(label(at));
      if (!piece) return undefined;
      chain.push(piece);
      at = piece.from;
    }
    return chain.reverse();
  }
}

function label({ length, crc }: Written): string {
  return `${String(length).padStart(15, '0')}-${crc}`;
}
