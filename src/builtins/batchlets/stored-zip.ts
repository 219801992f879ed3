import { Readable } from 'node:stream';
import yauzl from 'yauzl';
import type { Files } from '../files/storage/files.js';
import { schemeOf } from '../files/storage/paths.js';
import type { StoredFile } from '../files/storage/storage.js';

const windowBytes = 1024 * 1024;

/** Opens an archive in any storage. */
export async function openZip(path: string, files: Files): Promise<yauzl.ZipFile> {
  const options = { autoClose: false, decodeStrings: false, validateEntrySizes: true };
  if (!schemeOf(path)) return yauzl.openPromise(path, options);
  const file = await files.require(path);
  return yauzl.fromRandomAccessReaderPromise(new StoredZipReader(file, files), file.size, options);
}

/** yauzl reads each header by itself. A window onto the file saves a request for each, and for each small entry. */
class StoredZipReader extends yauzl.RandomAccessReader {
  #window: { start: number; bytes: Buffer } = { start: 0, bytes: Buffer.alloc(0) };

  constructor(
    private readonly file: StoredFile,
    private readonly files: Files,
  ) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.#range(start, end), { objectMode: false });
  }

  async *#range(start: number, end: number): AsyncGenerator<Buffer, void> {
    if (end - start > windowBytes) return yield* this.files.read(this.file, start, end);
    let window = this.#window;
    if (start < window.start || end > window.start + window.bytes.length) {
      window = this.#window = { start, bytes: await this.files.bytes(this.file, start, start + windowBytes) };
    }
    yield window.bytes.subarray(start - window.start, end - window.start);
  }
}
