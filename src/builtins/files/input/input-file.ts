import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { BatchRuntimeError, messageOf } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { Files } from '../storage/files.js';
import { schemeOf } from '../storage/paths.js';
import type { ByteSource, FileVersion } from './byte-source.js';
import { DiskSource } from './disk-source.js';
import { sniffEncoding } from './sniff-encoding.js';
import { StorageSource } from './storage-source.js';
import { transcode } from './transcode.js';

const headBytes = 256 * 1024;

/**
 * A text file as bytes in which ASCII means ASCII: gzip is undone, and every encoding but UTF-8 and Windows-1252
 * is turned into UTF-8. All offsets count these bytes, so records are found in the same way in any file.
 */
export class InputFile {
  /** Undefined when the file neither marks its encoding nor has one stated. */
  encoding: string | undefined;
  /** Whether nothing but the look of the bytes says so. */
  encodingIsGuessed = false;
  /** The first bytes, to learn the layout from. */
  head: Buffer = Buffer.alloc(0);
  /** How far the file on disk has been read. */
  diskOffset = 0;
  /** The offset at which the records end, if something else follows them. */
  recordsEnd = Infinity;
  /** What passes over the whole file have found, by their names. A restart on a proven version does not repeat them. */
  checked: Record<string, number> = {};
  gzipped = false;

  private constructor(
    readonly path: string,
    readonly source: ByteSource,
    /** Whether its arrival started the job. */
    readonly hasArrived: boolean,
  ) {}

  static async open(path: string, statedEncoding?: string, files = new Files()): Promise<InputFile> {
    const source = await (schemeOf(path) ? StorageSource.open(path, files, headBytes) : DiskSource.open(path));
    const file = new InputFile(path, source, files.hasArrived(path));
    try {
      // Only now that it is open, so that no other can take its place in between.
      if (file.hasArrived && !schemeOf(path)) await files.require(path);
      file.gzipped = (await file.#readHead(2)).toString('hex', 0, 2) === '1f8b';
      file.head = await file.#readHead(headBytes);
      const { encoding, isGuess } = sniffEncoding(path, file.head, statedEncoding);
      file.encoding = encoding;
      file.encodingIsGuessed = isGuess;
      if (file.transcoded) file.head = await file.#readHead(headBytes);
      return file;
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  /** As it was when the file was opened. */
  get version(): FileVersion {
    return this.source.version;
  }

  get diskSize(): number {
    return this.version.size;
  }

  get transcoded(): boolean {
    return this.encoding !== undefined && this.encoding !== 'utf8' && this.encoding !== 'windows1252';
  }

  /** Whether offsets are those of the file on disk. */
  get seekable(): boolean {
    return !this.gzipped && !this.transcoded;
  }

  get headIsWhole(): boolean {
    return this.head.length < headBytes;
  }

  /** The offset after the byte-order mark. */
  get textStart(): number {
    return this.head.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0;
  }

  /** Leaves what follows the records out of the head too, so that the layout is not learned from it. */
  endRecordsAt(offset: number): void {
    this.recordsEnd = offset;
    this.head = this.head.subarray(0, offset);
  }

  /** The bytes from `start` up to `end`. A piece is valid only until the next is asked for. */
  async *pieces(start: number, end: number, pieceBytes: number): AsyncGenerator<Buffer, void> {
    let offset = this.seekable ? start : 0;
    let source = this.#stored(offset, this.seekable ? end : Infinity, pieceBytes);
    if (this.gzipped) source = this.#gunzip(source, pieceBytes);
    if (this.transcoded) source = transcode(source, this.encoding!);
    for await (const piece of source) {
      if (offset + piece.length > start) yield piece.subarray(Math.max(0, start - offset), Math.max(0, end - offset));
      offset += piece.length;
      if (offset >= end) return;
    }
  }

  close(): Promise<void> {
    return this.source.close();
  }

  async #readHead(bytes: number): Promise<Buffer> {
    const copies: Buffer[] = [];
    for await (const piece of this.pieces(0, bytes, bytes)) copies.push(Buffer.from(piece));
    return Buffer.concat(copies);
  }

  async *#stored(start: number, end: number, pieceBytes: number): AsyncGenerator<Buffer, void> {
    let offset = start;
    for await (const piece of this.source.pieces(start, end, pieceBytes)) {
      offset += piece.length;
      this.diskOffset = offset;
      // zlib holds on to its input, so it gets a copy.
      yield this.gzipped ? Buffer.from(piece) : piece;
    }
  }

  async *#gunzip(source: AsyncIterable<Buffer>, pieceBytes: number): AsyncGenerator<Buffer, void> {
    const gunzip = createGunzip({ chunkSize: Math.min(pieceBytes, 64 * 1024) });
    try {
      // The pipeline's error also ends the iteration, where it is handled.
      yield* pipeline(Readable.from(source, { objectMode: false }), gunzip, () => undefined);
      // zlib takes a zero byte after a member for the end, whatever follows it.
      for await (const rest of this.#stored(gunzip.bytesWritten, Infinity, pieceBytes)) {
        if (rest.some((byte) => byte !== 0)) throw new Error('it has more data after a gap of zero bytes');
      }
    } catch (cause) {
      if (cause instanceof BatchRuntimeError) throw cause;
      const problem = `${this.path} is a damaged or incomplete gzip file (${messageOf(cause)}). Fetch it again.`;
      throw new FileError('FILE_UNREADABLE', problem, { cause });
    }
  }
}
