import type { ArtifactContext, JobContext } from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { schemeOf } from './paths.js';
import type { StoredFile } from './storage.js';

/** The file whose arrival started a job. Any later version gets a run of its own, so this run must leave that alone. */
export interface ArrivedFile {
  readonly path: string;
  readonly version: string;
}

/**
 * A version that is the same on every worker. A local file's own holds its inode's number, which some mounts give out
 * anew each time. Elsewhere, a listing may have a finer time than the answer about one file.
 */
export function arrivalVersionOf({ path, size, modified, version }: StoredFile): string {
  const time = modified.getTime();
  return schemeOf(path) ? `${size}:${Math.floor(time / 1000)}:${version}` : `${size}:${time}`;
}

export function arrivedFileOf(context: ArtifactContext): ArrivedFile | undefined {
  // A timer's callback has no job.
  const job = context.job as Partial<JobContext> | undefined;
  const { file: path, timerFileVersion: version } = job?.parameters ?? {};
  return path && version ? { path, version } : undefined;
}

export function arrivalReplaced(path: string): FileError {
  const problem = `${path} is no longer the version whose arrival started this run.`;
  const remedy =
    'The timer starts a run for the new one. To go on with this run instead, restart with "timerFileVersion=".';
  return new FileError('FILE_CHANGED', `${problem} ${remedy}`);
}
