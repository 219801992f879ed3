import type { ErrorClasses } from '../../artifacts/interfaces/job-code.js';
import { javaRoots, shortNamesOf } from '../../artifacts/loading/java-exceptions.js';
import type { ExceptionClasses } from '../../jsl/job.js';
import { codeOf } from '../../model/errors/errors.js';

/** Whether an error is among the classes: its code, and then the nearest class, decides, and an exclude wins a tie. */
export function isAmong(error: Error, { include, exclude }: ExceptionClasses, real?: ErrorClasses): boolean {
  if (include.length === 0) return false;
  for (const { name, prototype } of kindsOf(error)) {
    const matches = (written: string): boolean =>
      real?.has(written) ? real.get(written)?.prototype === prototype : means(written, name);
    if (exclude.some(matches)) return false;
    if (include.some(matches)) return true;
  }
  return false;
}

/** From the nearest to the farthest. A `name` that is no class's own, as of an AbortError, counts as the nearest class. */
function kindsOf(error: Error): { name: string; prototype?: object }[] {
  const kinds: { name: string; prototype?: object }[] = [];
  let prototype = Object.getPrototypeOf(error) as object | null;
  for (; prototype && Object.getPrototypeOf(prototype); prototype = Object.getPrototypeOf(prototype) as object | null) {
    kinds.push({ name: prototype.constructor.name, prototype });
  }
  if (!kinds.some(({ name }) => name === error.name)) kinds.unshift({ name: String(error.name) });
  const code = codeOf(error);
  return code === undefined ? kinds : [{ name: `code:${code}` }, ...kinds];
}

function means(written: string, name: string): boolean {
  if (written === name) return true;
  if (written.startsWith('code:') || name.startsWith('code:')) return false;
  if (javaRoots.has(written)) return name === 'Error';
  return shortNamesOf(written).includes(name) || shortNamesOf(name).includes(written);
}
