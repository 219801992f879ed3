import type { ArtifactContext } from '../../artifacts/interfaces/artifact-context.js';
import type { Properties } from '../../jsl/job.js';
import { isChosen } from '../items/writers.js';
import { isByRef, isClass, propertiesOf } from './artifact-kinds.js';

/**
 * The properties of each use of a built-in in what a step has as its `writer`. A function is called only if its text
 * names that built-in: any other may well open a file or a connection.
 */
export async function writersIn(given: unknown, ref: string, context: ArtifactContext): Promise<Properties[]> {
  if (isChosen(given)) return writersIn(given.to, ref, context);
  if (isByRef(given, 'writer')) return given.ref === ref ? [propertiesOf(given)] : [];
  if (Array.isArray(given)) return (await Promise.all(given.map((each) => writersIn(each, ref, context)))).flat();
  if (typeof given !== 'function' || isClass(given, 'writer') || !String(given).includes(ref)) return [];
  return writersIn(await (given as (context: ArtifactContext) => unknown)(context), ref, context);
}
