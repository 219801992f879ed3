import { BatchRuntimeError, type Problem } from '../../model/errors/errors.js';
import { javaRoots } from './java-exceptions.js';

/** Warns of the classes that job XML names in `<include>` and `<exclude>`, when a minifier has renamed all classes. */
export function minifiedNames(file: string, classes: readonly { name: string; line: number }[]): Problem[] {
  if (BatchRuntimeError.name.includes('BatchRuntimeError')) return [];
  const isSafe = (name: string): boolean => name.startsWith('code:') || javaRoots.has(name) || name in globalThis;
  return classes
    .filter(({ name }) => !isSafe(name))
    .map(({ name, line }) => ({
      file,
      line,
      code: 'UNMATCHED_EXCEPTION_CLASS',
      message: `"${name}" may match no error, since this bundle's classes have lost their names. Build it with --keep-names.`,
    }));
}
