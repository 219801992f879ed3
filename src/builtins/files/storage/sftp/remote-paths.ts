import { dirname } from 'node:path/posix';
import type { FileEntryWithStats, Stats } from 'ssh2';
import { messageOf } from '../../../../artifacts/index.js';
import { FileError } from '../../file-errors.js';
import { splitPath } from '../paths.js';
import { type Session, sessionOf, status, statusOf, unlessRefused } from './session.js';

/** The session for a whole path, and the absolute path on its server. */
export async function locate(path: string): Promise<{ session: Session; remote: string }> {
  const { place, key } = splitPath(path);
  // OpenSSH ends the session at such a name, which would pass for a dropped connection.
  if (key.includes('\0')) throw new FileError('INVALID_PATH', 'An sftp:// path has a NUL character. Remove it.');
  return { session: await sessionOf(place), remote: `/${key}` };
}

/** Our error for a server's refusal. Any other error stays as it is. */
export function sftpError(error: unknown, path: string, code: 'FILE_UNREADABLE' | 'FILE_UNWRITABLE'): unknown {
  if (statusOf(error) === undefined) return error;
  const verb = code === 'FILE_UNREADABLE' ? 'read' : 'written';
  const problem = `${path} cannot be ${verb}: the server says "${messageOf(error)}".`;
  const causes = code === 'FILE_UNREADABLE' ? 'permissions' : 'permissions and free space';
  return new FileError(code, `${problem} Check the path, and the user's ${causes}.`);
}

export function statIfPresent(session: Session, path: string): Promise<Stats | undefined> {
  return unlessRefused(
    session.request<Stats>((sftp, done) => sftp.stat(path, done)),
    status.noSuchFile,
  );
}

export function realPath(session: Session, path: string): Promise<string | undefined> {
  return unlessRefused(session.request<string>((sftp, done) => sftp.realpath(path, done)));
}

export async function removeIfPresent(session: Session, path: string): Promise<void> {
  await unlessRefused(
    session.request((sftp, done) => sftp.unlink(path, done)),
    status.noSuchFile,
  );
}

/** A link is described, and not what it points to. */
export async function* entriesOf(session: Session, folder: string): AsyncGenerator<FileEntryWithStats, void> {
  const handle = await session.request<Buffer>((sftp, done) => sftp.opendir(folder, done));
  session.handles++;
  try {
    for (;;) {
      const request = session.request<FileEntryWithStats[]>((sftp, done) => sftp.readdir(handle, done));
      const entries = await unlessRefused(request, status.endOfFile);
      if (!entries) return;
      // A name with a slash would lead out of the folder.
      yield* entries.filter(({ filename }) => !filename.includes('/'));
    }
  } finally {
    session.handles--;
    await session.request((sftp, done) => sftp.close(handle, done)).catch(() => 'it goes with the connection');
  }
}

export async function makeFolders(session: Session, folder: string): Promise<void> {
  if (folder === '/' || (await statIfPresent(session, folder))) return;
  await makeFolders(session, dirname(folder));
  try {
    await session.request((sftp, done) => sftp.mkdir(folder, done));
  } catch (error) {
    // Another worker may have been quicker.
    if (!(await statIfPresent(session, folder))) throw error;
  }
}

/**
 * Renames a file over another. The protocol's own rename replaces nothing, so without OpenSSH's the old file is first
 * moved into the folder `aside`. Removing that folder keeps a lost attempt from taking a newer file away.
 */
export async function renameOver(session: Session, source: string, target: string, aside: string): Promise<void> {
  if (await session.extension((sftp, done) => sftp.ext_openssh_rename(source, target, done))) return;
  const rename = (from: string, to: string): Promise<void> =>
    session.request((sftp, done) => sftp.rename(from, to, done));
  if (await statIfPresent(session, target)) {
    await removeWhole(session, aside);
    const made = session.request((sftp, done) => sftp.mkdir(aside, done)).then(() => true);
    // Where no folder may be made, putting the file back is all that is left.
    const old = (await unlessRefused(made)) ? `${aside}/old` : aside;
    try {
      await session.request<Stats>((sftp, done) => sftp.stat(source, done));
      await rename(target, old);
      await rename(source, target);
    } catch (error) {
      await putBack(session, aside, target);
      await removeWhole(session, aside);
      throw error;
    }
  } else {
    await rename(source, target);
  }
  await removeWhole(session, aside);
}

/** Undoes the first half of `renameOver`, unless another file has taken the name. */
export async function putBack(session: Session, aside: string, target: string): Promise<void> {
  const old = (await statIfPresent(session, aside))?.isDirectory() ? `${aside}/old` : aside;
  if (!(await statIfPresent(session, old)) || (await statIfPresent(session, target))) return;
  await session.request((sftp, done) => sftp.rename(old, target, done));
}

/** Removes a staged file, or a folder that `renameOver` has made. */
export async function removeWhole(session: Session, path: string): Promise<void> {
  const stats = await statIfPresent(session, path);
  if (!stats) return;
  if (!stats.isDirectory()) return removeIfPresent(session, path);
  await removeIfPresent(session, `${path}/old`);
  await unlessRefused(
    session.request((sftp, done) => sftp.rmdir(path, done)),
    status.noSuchFile,
  );
}
