import { BatchRuntimeError, codeOf } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import type { StoredFile } from './storage.js';

/** A storage throws this for what may pass, such as a dropped connection, a time-out or an answer of 503. */
export class StorageUnavailableError extends BatchRuntimeError {
  override name = 'StorageUnavailableError';

  constructor(problem: string, options?: ErrorOptions) {
    super('STORAGE_UNAVAILABLE', problem, options);
  }
}

/** The error for an input that is not what it was. `how` goes on from "has changed". */
export function fileChanged(path: string, how = 'while it was being read'): FileError {
  const remedy = 'Put the original back and restart, or start the job anew.';
  return new FileError('FILE_CHANGED', `${path} has changed ${how}. ${remedy}`);
}

/** What to do about a path at which there is no file. */
export function remedyForMissing(path: string): string {
  return isGarbled(path) ? 'Its name seems not to be UTF-8. Rename it.' : 'Check the path.';
}

/** Whether a listing has garbled a name, which then finds nothing. */
export function isGarbled(path: string): boolean {
  return path.includes('\ufffd');
}

/** The error for a folder or link that a glob must look into and cannot. To pass over it would leave its files out. */
export function unsearchable(path: string, cause: unknown): FileError {
  const remedy = isGarbled(path) ? remedyForMissing(path) : 'Put that right, or narrow the glob.';
  return new FileError('FILE_UNREADABLE', `${path} cannot be searched (${codeOf(cause)}). ${remedy}`, { cause });
}

/** What a listing gives for a name that it cannot describe. Whoever wants it must fail at it, and not miss it. */
export function unreachableFile(path: string): StoredFile {
  return { path, size: 0, modified: new Date(0), version: '' };
}
