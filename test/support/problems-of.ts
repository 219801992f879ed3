import { DefinitionError, type Problem } from '../../src/model/errors/errors.js';

/** The problems of the DefinitionError that `action` throws, or none when it succeeds. Any other error escapes. */
export function problemsOf(action: () => unknown): readonly Problem[] {
  try {
    action();
    return [];
  } catch (error) {
    if (error instanceof DefinitionError) return error.problems;
    throw error;
  }
}
