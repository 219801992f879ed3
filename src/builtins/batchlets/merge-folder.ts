import { lstat, readdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { BatchRuntimeError, codeOf } from '../../artifacts/index.js';
import { syncFolder } from '../files/storage/local/disk.js';

/** Moves the contents of one folder into another, replacing files. It moves nothing if anything is in the way. */
export async function mergeFolder(from: string, into: string): Promise<void> {
  const moves: [string, string][] = [];
  const folders: string[] = [];
  const plan = async (source: string, target: string): Promise<void> => {
    folders.push(target);
    for (const child of await readdir(source, { withFileTypes: true })) {
      const move: [string, string] = [join(source, child.name), join(target, child.name)];
      const existing = await lstat(move[1]).catch((error: unknown) => {
        if (codeOf(error) !== 'ENOENT') throw error;
      });
      // A rename replaces a link, and never follows it.
      if (!existing || (!existing.isDirectory() && !child.isDirectory())) moves.push(move);
      else if (existing.isDirectory() && child.isDirectory()) await plan(...move);
      else throw inTheWay(move[1], existing.isSymbolicLink());
    }
  };
  await plan(from, into);
  for (const move of moves) await rename(...move);
  for (const folder of folders) await syncFolder(folder);
}

function inTheWay(path: string, isLink: boolean): Error {
  const problem = isLink
    ? 'is a symbolic link, through which entries would leave the target folder'
    : 'is a file where the archive has a folder, or the reverse';
  return new BatchRuntimeError('UNSAFE_ZIP_ENTRY', `${path} ${problem}. Remove it. Nothing was unpacked.`);
}
