import { kindOfJson, noArrayProblem, type Pointer } from '../files/json/json-pointer.js';
import { PageFault } from './http-error.js';
import type { HttpSettings } from './http-properties.js';
import { isRecord, type Page, valueAt } from './page.js';

/** The array at `pointer`. */
export function itemsOf({ body, text }: Page, { pointer = [], missingItems }: HttpSettings): unknown[] {
  const found = body === undefined ? [] : valueAt(body, pointer);
  if (Array.isArray(found)) {
    const gap = found.indexOf(null);
    if (gap < 0) return found;
    throw new PageFault('BAD_RESPONSE', `has null as its item ${gap + 1}. To leave such items out, use pagedReader.`);
  }
  const arrays = arraysIn(body, []).slice(0, 5);
  // Records under another name show that the pointer is wrong, and not that the page is empty.
  const hasOthers = arrays.some((array) => isRecord(valueAt(body, [...array, '0'])) && !/links?$/i.test(array.join()));
  if ((found ?? null) === null && missingItems === 'empty' && !hasOthers) return [];
  const problem = noArrayProblem(pointer, found === undefined ? undefined : kindOfJson(JSON.stringify(found)), arrays);
  if (arrays.length > 0) throw new PageFault('NO_SUCH_ARRAY', problem);
  const remedy = 'Check the property "pointer". If that is how the API gives an empty page, set "missingItems".';
  throw new PageFault('NO_SUCH_ARRAY', `${problem} ${remedy}`, { body: text });
}

function arraysIn(value: unknown, at: Pointer): Pointer[] {
  if (Array.isArray(value)) return [at];
  if (!isRecord(value) || at.length > 5) return [];
  return Object.entries(value).flatMap(([key, child]) => arraysIn(child, [...at, key]));
}
