import { FileError } from '../file-errors.js';
import { fileChanged } from '../storage/storage-errors.js';
import type { Warn } from './record-parser.js';

/** A reader that has found another version of a remote file than that of its checkpoint. */
export interface OtherVersion {
  readonly path: string;
  readonly ifChanged: 'fail' | 'continue';
  /** Whether the run goes on by itself, after a rollback or an interruption, with nobody to have mended the file. */
  readonly isSameRun: boolean;
}

/** A partner may send a new file under the old name at any time, so going on in it takes a person and the job's leave. */
export function refuseOtherVersion({ path, ifChanged, isSameRun }: OtherVersion): void {
  if (isSameRun && ifChanged === 'continue') throw fileChanged(path);
  if (ifChanged === 'continue') return;
  const remedy = `Start the job anew. Or, if what was read is unchanged, set the reader's property "ifChanged" to continue and restart.`;
  throw new FileError('FILE_CHANGED', `${path} is another version than at the checkpoint. ${remedy}`);
}

export function warnOfOtherVersion(warn: Warn): void {
  const finding = 'The file is another version than at the checkpoint. What had been read is unchanged';
  warn('FILE_MODIFIED', `${finding}, so reading goes on. Check that you meant to change the rest.`);
}
