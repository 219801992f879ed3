import { BatchRuntimeError, formatProblem } from '../../model/errors/errors.js';
import type { ExecutionScope } from './execution-scope.js';

/** An error about a place in the job XML that shows only when the job runs. */
export function faultAt(
  scope: ExecutionScope,
  { line }: { line: number },
  code: string,
  message: string,
): BatchRuntimeError {
  return new BatchRuntimeError(code, formatProblem({ file: scope.facts.file, line, code, message }));
}
