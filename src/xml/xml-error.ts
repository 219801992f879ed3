import { DefinitionError } from '../model/errors/errors.js';

/** The error for a file that cannot be read as XML. Reading stops at the first such fault. */
export function xmlError(file: string, line: number | undefined, code: string, message: string): DefinitionError {
  return new DefinitionError([{ file, ...(line !== undefined && { line }), code, message }]);
}

/** The number of the line that holds `index`. */
export function lineAt(text: string, index: number): number {
  return text.slice(0, index).split(/\r\n?|\n/).length;
}
