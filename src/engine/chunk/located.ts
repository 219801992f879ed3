import type { RecordOrigin } from '../../artifacts/interfaces/artifact-context.js';
import { codeOf } from '../../model/errors/errors.js';
import { isOutage, LeaseLostError } from '../../model/errors/runtime-errors.js';
import { noteOrigin } from '../../model/errors/stored-error.js';

/** Notes which record an error is about. The runtime's own have nothing to do with the one that happened to be at hand. */
export function located(error: Error, { source, line }: RecordOrigin): Error {
  const isRuntime = isOutage(error) || error instanceof LeaseLostError || codeOf(error) === 'REJECT_LIMIT';
  if (!isRuntime) noteOrigin(error, { source, line });
  return error;
}
