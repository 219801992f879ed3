import { FileError } from '../builtins/files/file-errors.js';
import type { Files } from '../builtins/files/storage/files.js';
import { hasWildcard } from '../builtins/files/storage/match-glob.js';

/** What an import's `file` stands for. A file that exists is meant as it is written, brackets and all. */
export async function findInput(file: string, files: Files): Promise<{ isGlob: boolean; first: string }> {
  if (!hasWildcard(file) || (await files.stat(file))) return { isGlob: false, first: (await files.require(file)).path };
  const [first] = (await files.match(file)).files;
  if (!first) throw new FileError('FILE_NOT_FOUND', `No file matches ${file}. Check the pattern.`);
  return { isGlob: true, first: first.path };
}
