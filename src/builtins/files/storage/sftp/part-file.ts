import { crc32 } from 'node:zlib';
import { outputLost } from '../staging-names.js';
import type { Written } from '../storage.js';
import { RemoteFile } from './remote-file.js';
import { locate } from './remote-paths.js';
import { status, unlessRefused } from './session.js';

/** A hidden file on a server that one attempt writes. It is opened again after a connection is lost. */
export class PartFile {
  written: Written = { length: 0, crc: 0 };
  /** What a request that got no answer was to write. The server may still do it, at any time. */
  #unanswered: Buffer | 'cut' | undefined;
  #mayBeOverwritten = false;
  #file: RemoteFile | undefined;

  /** `output` is the whole path of the output, and `path` this file's on the server. */
  constructor(
    private readonly output: string,
    readonly path: string,
  ) {}

  /** `mode` keeps the permissions of a file that is replaced. */
  async create(mode: number | undefined): Promise<void> {
    this.#file = await RemoteFile.open((await locate(this.output)).session, this.path, 'create');
    if (mode !== undefined) await this.#file.trySetting({ mode: (mode & 0o777) | 0o600 });
  }

  /** Whether these bytes can come next, without a late request putting others in their place. */
  accepts(bytes: Buffer): boolean {
    return this.#unanswered === undefined || (this.#unanswered !== 'cut' && this.#unanswered.equals(bytes));
  }

  async append(bytes: Buffer, { sync }: { sync: boolean }): Promise<void> {
    const { length, crc } = this.written;
    const file = await this.#opened();
    this.#mayBeOverwritten ||= this.#unanswered !== undefined;
    this.#unanswered = bytes;
    await file.write(bytes, length);
    if (sync) await file.sync();
    this.#unanswered = undefined;
    this.written = { length: length + bytes.length, crc: crc32(bytes, crc) };
  }

  async sync(): Promise<void> {
    await (await this.#opened()).sync();
  }

  /** Goes back to an earlier state. False if this file cannot, and another must take its place. */
  async cutTo({ length, crc }: Written): Promise<boolean> {
    if (this.#unanswered !== undefined || length > this.written.length) return false;
    if (length === this.written.length) return crc === this.written.crc;
    if (this.#mayBeOverwritten) return false;
    const file = await this.#opened();
    this.#unanswered = 'cut';
    await file.trySetting({ size: length });
    if ((await file.stat()).size !== length) return false;
    this.#unanswered = undefined;
    this.written = { length, crc };
    return true;
  }

  /** Whether it holds just what has been written. */
  get isSettled(): boolean {
    return this.#unanswered === undefined;
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }

  async release(): Promise<void> {
    await this.#file?.release();
  }

  /** A server that cannot sync may have lost the end in a crash. Writing on would leave a gap of zeros. */
  async #opened(): Promise<RemoteFile> {
    if (this.#file?.isUsable) return this.#file;
    const { session } = await locate(this.output);
    const file = await unlessRefused(RemoteFile.open(session, this.path, 'write'), status.noSuchFile);
    if (!file || (await file.stat()).size < this.written.length) {
      await file?.release();
      throw outputLost(this.output, this.written.length);
    }
    this.#file = file;
    return file;
  }
}
