import { javaRoots, shortNamesOf } from '../../artifacts/loading/java-exceptions.js';
import type { ExceptionClasses } from '../../jsl/job.js';
import { codeOf } from '../../model/errors/errors.js';

/** Whether an error is among the classes: its code, and then the nearest class, decides, and an exclude wins a tie. */
export function isAmong(error: Error, { include, exclude }: ExceptionClasses): boolean {
  if (include.length === 0) return false;
  for (const name of namesOf(error)) {
    if (exclude.some((written) => means(written, name))) return false;
    if (include.some((written) => means(written, name))) return true;
  }
  return false;
}

/** From the nearest to the farthest. A `name` that is no class's own, as of an AbortError, counts as the nearest class. */
function namesOf(error: Error): string[] {
  const names: string[] = [];
  let prototype = Object.getPrototypeOf(error) as object | null;
  for (; prototype && Object.getPrototypeOf(prototype); prototype = Object.getPrototypeOf(prototype) as object | null) {
    names.push(prototype.constructor.name);
  }
  if (!names.includes(error.name)) names.unshift(String(error.name));
  const code = codeOf(error);
  return code === undefined ? names : [`code:${code}`, ...names];
}

function means(written: string, name: string): boolean {
  if (written === name) return true;
  if (written.startsWith('code:') || name.startsWith('code:')) return false;
  if (javaRoots.has(written)) return name === 'Error';
  return shortNamesOf(written).includes(name) || shortNamesOf(name).includes(written);
}
