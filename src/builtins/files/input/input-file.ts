import { fstatSync, type BigIntStats } from 'node:fs';
import { open, stat, type FileHandle } from 'node:fs/promises';
import { resolve } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { crc32, createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { sniffEncoding } from './sniff-encoding.js';
import { transcode } from './transcode.js';

const headBytes = 256 * 1024;

/** What the file system says of a file at one moment. */
export interface FileVersion {
  readonly size: number;
  readonly modified: bigint;
  /** Changes with any write, even one that sets the modification time back, and also with a rename or a chmod. */
  readonly stamp: number;
}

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
  #gzipped = false;
  readonly #handle: FileHandle;

  private constructor(
    readonly path: string,
    /** As it was when the file was opened. */
    readonly version: FileVersion,
    handle: FileHandle,
  ) {
    this.#handle = handle;
  }

  static async open(path: string, statedEncoding?: string): Promise<InputFile> {
    const file = await InputFile.#openRegular(path);
    try {
      file.#gzipped = (await file.#readHead(2)).toString('hex', 0, 2) === '1f8b';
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

  static async #openRegular(path: string): Promise<InputFile> {
    try {
      if ((await stat(path)).isFile()) {
        const handle = await open(path, 'r');
        return new InputFile(path, versionOf(await handle.stat({ bigint: true })), handle);
      }
    } catch (cause) {
      throw codeOf(cause) === 'ENOENT'
        ? new FileError('FILE_NOT_FOUND', `${path} does not exist (looked for ${resolve(path)}). Check the path.`)
        : new FileError('FILE_UNREADABLE', `${path} cannot be opened: ${messageOf(cause)}`, { cause });
    }
    throw new FileError('FILE_UNREADABLE', `${path} is a folder, a pipe or a device. Give the path of a file.`);
  }

  get diskSize(): number {
    return this.version.size;
  }

  get transcoded(): boolean {
    return this.encoding !== undefined && this.encoding !== 'utf8' && this.encoding !== 'windows1252';
  }

  /** Whether offsets are those of the file on disk. */
  get seekable(): boolean {
    return !this.#gzipped && !this.transcoded;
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

  /** The version of the open file, whatever has become of its path. Asking takes less time than a wait for a thread. */
  currentVersion(): FileVersion {
    return versionOf(fstatSync(this.#handle.fd, { bigint: true }));
  }

  /** The version of whichever file now has the path. Undefined when none can be reached there. */
  versionAtPath(): Promise<FileVersion | undefined> {
    return stat(this.path, { bigint: true }).then(versionOf, () => undefined);
  }

  /** The bytes from `start` up to `end`. A piece is valid only until the next is asked for. */
  async *pieces(start: number, end: number, pieceBytes: number): AsyncGenerator<Buffer, void> {
    let offset = this.seekable ? start : 0;
    let source = this.#fromDisk(offset, pieceBytes);
    if (this.#gzipped) source = this.#gunzip(source, pieceBytes);
    if (this.transcoded) source = transcode(source, this.encoding!);
    for await (const piece of source) {
      if (offset + piece.length > start) yield piece.subarray(Math.max(0, start - offset), Math.max(0, end - offset));
      offset += piece.length;
      if (offset >= end) return;
    }
  }

  close(): Promise<void> {
    return this.#handle.close();
  }

  async #readHead(bytes: number): Promise<Buffer> {
    const copies: Buffer[] = [];
    for await (const piece of this.pieces(0, bytes, bytes)) copies.push(Buffer.from(piece));
    return Buffer.concat(copies);
  }

  async *#fromDisk(start: number, pieceBytes: number): AsyncGenerator<Buffer, void> {
    const buffer = Buffer.allocUnsafe(pieceBytes);
    for (let offset = start; ;) {
      const { bytesRead } = await this.#handle.read(buffer, 0, pieceBytes, offset);
      if (bytesRead === 0) return;
      offset += bytesRead;
      this.diskOffset = offset;
      // zlib holds on to its input, so it gets a copy.
      yield this.#gzipped ? Buffer.from(buffer.subarray(0, bytesRead)) : buffer.subarray(0, bytesRead);
    }
  }

  async *#gunzip(source: AsyncIterable<Buffer>, pieceBytes: number): AsyncGenerator<Buffer, void> {
    const gunzip = createGunzip({ chunkSize: Math.min(pieceBytes, 64 * 1024) });
    try {
      // The pipeline's error also ends the iteration, where it is handled.
      yield* pipeline(Readable.from(source, { objectMode: false }), gunzip, () => undefined);
      // zlib takes a zero byte after a member for the end, whatever follows it.
      for await (const rest of this.#fromDisk(gunzip.bytesWritten, pieceBytes)) {
        if (rest.some((byte) => byte !== 0)) throw new Error('it has more data after a gap of zero bytes');
      }
    } catch (cause) {
      const problem = `${this.path} is a damaged or incomplete gzip file (${messageOf(cause)}). Fetch it again.`;
      throw new FileError('FILE_UNREADABLE', problem, { cause });
    }
  }
}

function versionOf({ ino, size, mtimeNs, ctimeNs }: BigIntStats): FileVersion {
  return { size: Number(size), modified: mtimeNs, stamp: crc32(`${ino} ${size} ${mtimeNs} ${ctimeNs}`) };
}
