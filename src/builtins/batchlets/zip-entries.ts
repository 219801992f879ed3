import { isUtf8 } from 'node:buffer';
import { constants } from 'node:fs';
import yauzl from 'yauzl';
import { BatchRuntimeError } from '../../artifacts/index.js';
import type { Files } from '../files/storage/files.js';
import type { StoredFile } from '../files/storage/storage.js';

/** An entry of an archive that is safe to unpack. */
export interface ZipEntry {
  /** A relative path that stays below the target. */
  readonly name: string;
  readonly isFolder: boolean;
  readonly mode: number;
  readonly header: yauzl.Entry;
}

export interface ZipLimits {
  readonly maxSize: number;
  readonly maxEntries: number;
}

const utf8Flag = 0x800;
const entrySignature = 'PK\x01\x02';

/**
 * Lists an archive, and refuses the whole of it for one unsafe entry or for passing a limit. The sizes are those that it
 * declares: yauzl ends an entry with an error at its first byte beyond that.
 */
export async function zipEntries(zip: yauzl.ZipFile, source: string, limits: ZipLimits): Promise<ZipEntry[]> {
  const tooLarge = (problem: string, property: string): Error =>
    new BatchRuntimeError('ZIP_TOO_LARGE', `${source} ${problem}. If you trust it, raise the "${property}" property.`);
  if (zip.entryCount > limits.maxEntries) throw tooLarge(`has more than ${limits.maxEntries} entries`, 'maxEntries');
  const entries: ZipEntry[] = [];
  let size = 0;
  for await (const header of zip.eachEntry()) {
    size += header.uncompressedSize;
    if (size > limits.maxSize)
      throw tooLarge(`unpacks to more than the size limit of ${limits.maxSize} bytes`, 'maxSize');
    entries.push(checkedEntry(header, source));
  }
  return entries;
}

/** For an archive that has been listed. Some programs let the count overflow at 65,536, and yauzl stops at the count. */
export async function refuseUncountedEntries(zip: yauzl.ZipFile, files: Files, file: StoredFile): Promise<void> {
  // Its type says boolean, but it is the offset after the last entry that was listed.
  const end = Number(zip.readEntryCursor);
  if ((await files.bytes(file, end, end + entrySignature.length)).toString('latin1') !== entrySignature) return;
  const problem = `${file.path} lists more entries than the ${zip.entryCount} that it counts.`;
  throw new BatchRuntimeError('UNZIP_FAILED', `${problem} Pack it anew, as ZIP64 if it has over 65,535 entries.`);
}

function checkedEntry(header: yauzl.Entry, source: string): ZipEntry {
  // Linux and macOS write UTF-8 names without saying so.
  const flags = header.generalPurposeBitFlag | (isUtf8(header.fileNameRaw) ? utf8Flag : 0);
  const name = yauzl.getFileNameLowLevel(flags, header.fileNameRaw, header.extraFields, false);
  const refuse = (code: string, problem: string): Error =>
    new BatchRuntimeError(code, `${source}: the entry ${JSON.stringify(name)} ${problem}. Nothing was unpacked.`);

  const unixMode = header.externalFileAttributes >>> 16;
  const kind = unixMode & constants.S_IFMT;
  if (yauzl.validateFileName(name) !== null || name.includes('\0')) {
    throw refuse('UNSAFE_ZIP_ENTRY', 'would be written outside the target folder');
  }
  if (kind === constants.S_IFLNK) throw refuse('UNSAFE_ZIP_ENTRY', 'is a symbolic link, which could lead anywhere');
  if (!header.canDecodeFileData()) {
    throw refuse(
      'UNZIP_FAILED',
      header.isEncrypted() ? 'is encrypted' : 'is compressed by a method other than deflate',
    );
  }
  const isFolder = name.endsWith('/') || kind === constants.S_IFDIR;
  if (isFolder && header.uncompressedSize > 0 && header.crc32 !== 0)
    throw refuse('UNZIP_FAILED', 'is a folder, yet has content');
  // No setuid or sticky bit, and the owner can always read the file.
  return { name, isFolder, mode: (unixMode & 0o777 || 0o666) | 0o600, header };
}
