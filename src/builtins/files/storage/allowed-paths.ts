import { FileError } from '../file-errors.js';
import { asFolder, schemeOf, splitPath } from './paths.js';

/**
 * A path may come from a job's parameter, and so from anyone who can start the job. This keeps it from climbing out of the
 * folder that the job put before it, from naming a host, and from leaving the places that the project allows.
 */
export function checkPath(path: string, allowed: readonly string[] | undefined): void {
  const start = `${schemeOf(path)}://`;
  if (!path.toLowerCase().startsWith(start)) {
    const problem = `A path must start with exactly ${start}, which path.join and its like do not keep.`;
    throw new FileError('INVALID_PATH', `${problem} Correct it, or put ./ before a local folder of such a name.`);
  }
  const { place, key } = splitPath(path);
  if (place.includes('@')) {
    // The path is not shown, as it may hold a password.
    const problem = 'A path has a user or a password before its bucket or connection.';
    throw new FileError('INVALID_PATH', `${problem} Those belong in the storage's settings: leave them out.`);
  }
  if (/(^|[\\/])\.\.([\\/]|$)/.test(key) || path.includes('\0')) {
    throw new FileError('INVALID_PATH', `${JSON.stringify(path)} has ".." or a zero byte. Write the path without it.`);
  }
  if (!allowed || allowed.some((folder) => asFolder(path).startsWith(asFolder(folder)))) return;
  const problem = `${path} is not among the places that this project allows (${allowed.join(', ') || 'none'}).`;
  throw new FileError('PATH_NOT_ALLOWED', `${problem} Correct it, or add its folder to BATCHWRIGHT_ALLOWED_STORAGE.`);
}
