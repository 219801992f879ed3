import { dirname } from 'node:path/posix';
import type { Stats } from 'ssh2';
import type { ArtifactContext } from '../../../../artifacts/index.js';
import { FileError } from '../../file-errors.js';
import { folderOf, schemeOf } from '../paths.js';
import { digest } from '../staging-names.js';
import { fileChanged, isGarbled, unreachableFile } from '../storage-errors.js';
import type { ListOptions, Storage, StorageOutput, StoredFile, StoredFolder } from '../storage.js';
import { RemoteFile } from './remote-file.js';
import {
  entriesOf,
  locate,
  makeFolders,
  realPath,
  removeIfPresent,
  removeWhole,
  renameOver,
  sftpError,
  statIfPresent,
} from './remote-paths.js';
import { type Session, status, statusOf, unlessRefused } from './session.js';
import { SftpOutput } from './sftp-output.js';

/** Files on SFTP servers. A version is a size and a time in whole seconds, which proves nothing. */
export class SftpStorage implements Storage {
  async stat(path: string): Promise<StoredFile | undefined> {
    const { session, remote } = await locate(path);
    try {
      let stats = await statIfPresent(session, remote);
      if (stats?.isFile() && !stats.size && (await hasBytes(session, remote))) {
        // Its upload may have begun just now.
        stats = await statIfPresent(session, remote);
        if (stats && !stats.size) throw sizeUntold(path);
      }
      return stats?.isFile() ? fileOf(path, stats) : undefined;
    } catch (error) {
      throw sftpError(error, path, 'FILE_UNREADABLE');
    }
  }

  async *read(file: StoredFile, start: number, end: number): AsyncGenerator<Buffer, void> {
    const { session, remote } = await locate(file.path);
    let opened: RemoteFile | undefined;
    try {
      opened = await RemoteFile.open(session, remote, 'read');
      yield* opened.read(start, end, async () => {
        if (versionOf(await opened!.stat()) !== file.version) throw fileChanged(file.path);
      });
    } catch (error) {
      const isGone = statusOf(error) === status.noSuchFile;
      throw isGone ? fileChanged(file.path) : sftpError(error, file.path, 'FILE_UNREADABLE');
    } finally {
      await opened?.release();
    }
  }

  async *list(folder: string, { startsWith = '' }: ListOptions): AsyncGenerator<StoredFile | StoredFolder, void> {
    const { session, remote } = await locate(folder);
    try {
      let seemsEmpty = true;
      for await (const { filename, attrs } of entriesOf(session, remote)) {
        seemsEmpty = false;
        if (!filename.startsWith(startsWith) || filename === '.' || filename === '..') continue;
        const isPlain = attrs.isFile() || attrs.isDirectory();
        const stats = isPlain ? attrs : await followLink(session, remote, filename);
        if (stats === 'refused') yield unreachableFile(folder + filename);
        else if (stats?.isFile()) yield fileOf(folder + filename, stats);
        else if (stats?.isDirectory()) yield { folder: `${folder}${filename}/` };
      }
      if (seemsEmpty) await requireEnterable(session, remote);
    } catch (error) {
      if (statusOf(error) !== status.noSuchFile) throw sftpError(error, folder, 'FILE_UNREADABLE');
      throw new FileError('FILE_NOT_FOUND', `The folder ${folder} does not exist. Check the path, which is absolute.`);
    }
  }

  async remove(file: StoredFile): Promise<void> {
    const now = await this.stat(file.path);
    if (!now) return;
    if (now.version !== file.version) throw fileChanged(file.path, 'before it could be removed');
    const { session, remote } = await locate(file.path);
    await removeIfPresent(session, remote).catch((error) => {
      throw sftpError(error, file.path, 'FILE_UNWRITABLE');
    });
  }

  async move(file: StoredFile, target: string): Promise<boolean> {
    if (schemeOf(target) !== 'sftp') return false;
    const { session, remote: source } = await locate(file.path);
    const to = await locate(target);
    if (to.session !== session) return false;
    const now = await this.stat(file.path);
    const aside = `${folderOf(to.remote)}.${digest(to.remote, 16)}.part`;
    // An earlier try may have done it, and lost only the answer.
    if (!now && (await this.stat(target))?.version === file.version) {
      await unlessRefused(removeWhole(session, aside));
      return true;
    }
    if (now?.version !== file.version) throw fileChanged(file.path, 'before it could be moved');
    try {
      // A link may point to nothing from another folder.
      if ((await session.request<Stats>((sftp, done) => sftp.lstat(source, done))).isSymbolicLink()) return false;
      const real = await realPath(session, source);
      if (real !== undefined && real === (await realPath(session, to.remote))) {
        throw new FileError('FILE_UNWRITABLE', `${file.path} and ${target} are the same file. Give another target.`);
      }
      if ((await statIfPresent(session, to.remote))?.isFile() === false) return false;
      await makeFolders(session, dirname(to.remote));
      await renameOver(session, source, to.remote, aside);
      return true;
    } catch (error) {
      // The server may have the two folders on different disks. If it is anything else, the copy will say so.
      if (statusOf(error) !== undefined) return false;
      throw error;
    }
  }

  output(path: string, context: ArtifactContext): StorageOutput {
    return new SftpOutput(path, context);
  }
}

/** Some servers call a file empty that is not. It would be read as empty, and a move would lose it. */
async function hasBytes(session: Session, remote: string): Promise<boolean> {
  const file = await unlessRefused(RemoteFile.open(session, remote, 'read'));
  if (!file) return false;
  try {
    const first = await unlessRefused(file.read(0, 1).next());
    return Boolean(first?.value?.length);
  } finally {
    await file.release();
  }
}

function sizeUntold(path: string): FileError {
  const problem = `The server says that ${path} is empty, but it has content, so its end cannot be told.`;
  return new FileError('FILE_UNREADABLE', `${problem} Fetch it with another program, or have its owner report sizes.`);
}

/** OpenSSH leaves out the names that it cannot describe, which is all of them in a folder that may not be entered. */
async function requireEnterable(session: Session, folder: string): Promise<void> {
  const mode = (await unlessRefused(statIfPresent(session, folder)))?.mode ?? 0;
  // Another server might refuse any path that ends in a dot, so it is asked only if someone may read but not enter.
  if ((mode >> 2) & ~mode & 0o111) await statIfPresent(session, `${folder}.`);
}

/** Undefined for a link to nothing, and for one to a folder above, which has no end. */
async function followLink(session: Session, folder: string, name: string): Promise<Stats | 'refused' | undefined> {
  const answer = await unlessRefused(statIfPresent(session, folder + name).then((stats) => ({ stats })));
  if (!answer) return 'refused';
  const { stats } = answer;
  // A name that is not UTF-8 finds no file.
  if (!stats && isGarbled(name)) return 'refused';
  if (!stats?.isDirectory()) return stats;
  const linked = (await realPath(session, folder + name))?.replace(/\/?$/, '/');
  for (let above = folder; linked !== undefined; above = dirname(above)) {
    if (`${await realPath(session, above)}/`.startsWith(linked)) break;
    if (above === '/') return stats;
  }
  return undefined;
}

function fileOf(path: string, stats: Stats): StoredFile {
  return { path, size: stats.size || 0, modified: new Date((stats.mtime || 0) * 1000), version: versionOf(stats) };
}

function versionOf({ size, mtime }: Stats): string {
  return `${size || 0}:${mtime}`;
}
