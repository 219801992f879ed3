import { Readable } from 'node:stream';
import yauzl from 'yauzl';
import type { Files } from '../../storage/files.js';
import type { StoredFile } from '../../storage/storage.js';

const windowBytes = 128 * 1024;

/** Gives yauzl one version of a file in any storage. */
export class RangeReader extends yauzl.RandomAccessReader {
  /** What the storage last threw, which is no fault of the archive's. */
  failure: unknown;
  readonly #files: Files;
  /** yauzl asks for each header in two small reads, which would each be a request to a remote storage. */
  #window = { start: 0, bytes: Buffer.alloc(0) };

  constructor(
    files: Files,
    readonly file: StoredFile,
  ) {
    super();
    this.#files = files;
  }

  override createReadStream({ start, end }: { start: number; end: number }): Readable {
    return Readable.from(this.#pieces(start, end), { objectMode: false });
  }

  override read(into: Buffer, at: number, length: number, start: number, done: (error: Error | null) => void): void {
    this.#slice(start, start + length).then((bytes) => {
      bytes.copy(into, at);
      done(bytes.length < length ? new Error('the file ends too soon') : null);
    }, done);
  }

  async #slice(start: number, end: number): Promise<Buffer> {
    if (start < this.#window.start || end > this.#window.start + this.#window.bytes.length) {
      const pieces: Buffer[] = [];
      for await (const piece of this.#pieces(start, Math.max(end, start + windowBytes))) pieces.push(piece);
      this.#window = { start, bytes: Buffer.concat(pieces) };
    }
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
