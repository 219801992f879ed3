import { fstatSync, type BigIntStats } from 'node:fs';
import { open, stat, type FileHandle } from 'node:fs/promises';
import { resolve } from 'node:path';
import { crc32 } from 'node:zlib';
import { codeOf, messageOf } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { remedyForMissing } from '../storage/storage-errors.js';
import type { ByteSource, FileVersion } from './byte-source.js';

/** A local file, kept open, so that it stays readable when it is touched, added to, moved or replaced. */
export class DiskSource implements ByteSource {
  private constructor(
    private readonly path: string,
    readonly version: FileVersion,
    private readonly handle: FileHandle,
  ) {}

  static async open(path: string): Promise<DiskSource> {
    try {
      if ((await stat(path)).isFile()) {
        const handle = await open(path, 'r');
        return new DiskSource(path, versionOf(await handle.stat({ bigint: true })), handle);
      }
    } catch (cause) {
      throw codeOf(cause) === 'ENOENT'
        ? new FileError(
            'FILE_NOT_FOUND',
            `${path} does not exist (looked for ${resolve(path)}). ${remedyForMissing(path)}`,
          )
        : new FileError('FILE_UNREADABLE', `${path} cannot be opened: ${messageOf(cause)}`, { cause });
    }
    throw new FileError('FILE_UNREADABLE', `${path} is a folder, a pipe or a device. Give the path of a file.`);
  }

  /** Asking takes less time than a wait for a thread. */
  currentVersion(): FileVersion {
    return versionOf(fstatSync(this.handle.fd, { bigint: true }));
  }

  versionAtPath(): Promise<FileVersion | undefined> {
    return stat(this.path, { bigint: true }).then(versionOf, () => undefined);
  }

  async *pieces(start: number, end: number, pieceBytes: number): AsyncGenerator<Buffer, void> {
    const buffer = Buffer.allocUnsafe(pieceBytes);
    for (let offset = start; offset < end;) {
      const { bytesRead } = await this.handle.read(buffer, 0, pieceBytes, offset);
      if (bytesRead === 0) return;
      offset += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}

function versionOf({ ino, size, mtimeNs, ctimeNs }: BigIntStats): FileVersion {
  return { size: Number(size), modified: mtimeNs, stamp: crc32(`${ino} ${size} ${mtimeNs} ${ctimeNs}`) };
}
