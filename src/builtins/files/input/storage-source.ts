import { crc32 } from 'node:zlib';
import type { Files } from '../storage/files.js';
import type { StoredFile } from '../storage/storage.js';
import type { ByteSource, FileVersion } from './byte-source.js';

/** One version of a file in a storage. Its top is read several times to learn the layout, so that is fetched once. */
export class StorageSource implements ByteSource {
  readonly version: FileVersion;
  readonly held: { version: string; isProof: boolean };

  private constructor(
    private readonly files: Files,
    private readonly file: StoredFile,
    private readonly top: Buffer,
    isProof: boolean,
  ) {
    this.version = versionOf(file);
    // A restart may name another file, whose versions are counted apart. The path itself may hold a secret.
    this.held = { version: `${crc32(file.path)} ${file.contentTag ?? file.version}`, isProof };
  }

  static async open(path: string, files: Files, topBytes: number): Promise<StorageSource> {
    const file = await files.require(path);
    return new StorageSource(files, file, await files.bytes(file, 0, topBytes), await files.provesVersions(path));
  }

  currentVersion(): FileVersion {
    return this.version;
  }

  async versionAtPath(): Promise<FileVersion | undefined> {
    const file = await this.files.stat(this.file.path).catch(() => undefined);
    return file && (file.version === this.file.version ? this.version : versionOf(file));
  }

  async *pieces(start: number, end: number, pieceBytes: number): AsyncGenerator<Buffer, void> {
    yield* slices(this.top.subarray(start), pieceBytes);
    for await (const piece of this.files.read(this.file, Math.max(start, this.top.length), end)) {
      yield* slices(piece, pieceBytes);
    }
  }

  async close(): Promise<void> {}
}

function* slices(bytes: Buffer, length: number): Generator<Buffer, void> {
  for (let at = 0; at < bytes.length; at += length) yield bytes.subarray(at, at + length);
}

function versionOf({ size, modified, version }: StoredFile): FileVersion {
  return { size, modified: BigInt(modified.getTime()) * 1_000_000n, stamp: crc32(version) };
}
