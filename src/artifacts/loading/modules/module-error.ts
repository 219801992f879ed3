import { BatchRuntimeError, formatProblem, type Problem } from '../../../model/errors/errors.js';
import { displayPath } from '../project-files.js';

/** A user's module does not compile, imports what does not exist, or throws while it loads. */
export class ModuleError extends BatchRuntimeError {
  override name = 'ModuleError';

  constructor(
    readonly problem: Problem,
    options?: ErrorOptions,
  ) {
    super(problem.code, formatProblem(problem), options);
  }

  /** The same error, with its file named from the project's folder. */
  within(projectDir: string): ModuleError {
    const problem = { ...this.problem, file: displayPath(this.problem.file, projectDir) };
    return new ModuleError(problem, this.cause === undefined ? undefined : { cause: this.cause });
  }
}
