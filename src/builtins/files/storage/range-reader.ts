import { Readable } from 'node:stream';
import yauzl from 'yauzl';
import type { Files } from './files.js';
import type { StoredFile } from './storage.js';

/** Gives yauzl one version of a file in any storage. */
export class RangeReader extends yauzl.RandomAccessReader {
  /** What the storage last threw, which is no fault of the archive's. */
  failure: unknown;
  readonly #files: Files;
  /** yauzl reads each header and each small entry by itself, which would each be a request to a remote storage. */
  #window = { start: 0, bytes: Buffer.alloc(0) };

  constructor(
    files: Files,
    readonly file: StoredFile,
    private readonly windowBytes = 128 * 1024,
  ) {
    super();
    this.#files = files;
  }

  override createReadStream({ start, end }: { start: number; end: number }): Readable {
    const pieces = this.#holds(start, end) ? [this.#held(start, end)] : this.#pieces(start, end);
    return Readable.from(pieces, { objectMode: false });
  }

  override read(into: Buffer, at: number, length: number, start: number, done: (error: Error | null) => void): void {
    this.#slice(start, start + length).then((bytes) => {
      bytes.copy(into, at);
      done(bytes.length < length ? new Error('the file ends too soon') : null);
    }, done);
  }

  async #slice(start: number, end: number): Promise<Buffer> {
    if (!this.#holds(start, end)) {
      const pieces: Buffer[] = [];
      for await (const piece of this.#pieces(start, Math.max(end, start + this.windowBytes))) pieces.push(piece);
      this.#window = { start, bytes: Buffer.concat(pieces) };
    }
    return this.#held(start, end);
  }

  #holds(start: number, end: number): boolean {
    return start >= this.#window.start && end <= this.#window.start + this.#window.bytes.length;
  }

  #held(start: number, end: number): Buffer {
    return this.#window.bytes.subarray(start - this.#window.start, end - this.#window.start);
  }

  async *#pieces(start: number, end: number): AsyncGenerator<Buffer, void> {
    try {
      for await (const piece of this.#files.read(this.file, start, end)) yield piece;
    } catch (error) {
      this.failure = error;
      throw error;
    }
  }
}
