import type { HttpSettings } from './http-properties.js';
import { digestOf, keyOf } from './item-keys.js';
import type { Page } from './page.js';
import { plainName, type Signs } from './signs.js';

/*
 * Where pages are found by counting, a record that comes or goes moves all after it. One that comes pushes a record
 * that was read onto the next page. One that goes pulls an unread record onto a finished page, and only a total shows it.
 */

/** What the pages so far have left for the next to be compared with. */
export interface Landmarks {
  /** Of the latest pages: the number of items, and digests of the first and the last key. */
  readonly edges: readonly Edges[];
  readonly total?: number | undefined;
}

type Edges = readonly [count: number, first: string, last: string];

const pagesKept = 8;
const counter = /^(p|page(number|num|no|index|offset)?|offset|skip|start(at|index|position)?)$/;

/** Compares a page with those before it. `shift` goes on from `Page 2 of … `, and says how it shows that they moved. */
export function compareWith(
  earlier: Landmarks | undefined,
  { page, items, signs }: { page: Page; items: readonly unknown[]; signs: Signs },
  settings: HttpSettings,
): { landmarks: Landmarks | undefined; shift?: string | undefined } {
  const stated = signs.total && Number(signs.total.value);
  // Some APIs count only the items of the page.
  const total = stated === items.length ? undefined : stated;
  const keys = items.flatMap((item) => keyOf(item, settings) ?? []).map(digestOf);
  const own: Edges[] = keys.length > 0 ? [[items.length, keys[0]!, keys.at(-1)!]] : [];
  const landmarks = { edges: [...(earlier?.edges ?? []), ...own].slice(-pagesKept), total: total ?? earlier?.total };
  if (!earlier || !isCounted(page.url, settings)) return { landmarks };

  // A page that comes again whole has another cause, and an error of its own.
  if (earlier.edges.some((edges) => edges.join() === own.join())) return { landmarks };
  const known = new Set(earlier.edges.flatMap(([, first, last]) => [first, last]));
  if (keys.some((key) => known.has(key))) {
    const shift =
      'has an item of an earlier page, so it would be read twice. If ids may repeat, set the property "key".';
    return { landmarks, shift };
  }
  const change = (total ?? NaN) - (earlier.total ?? NaN);
  if (change < 0 || (change > 0 && keys.length < items.length)) {
    const counts = `counts ${total} items, where an earlier page counted ${earlier.total}`;
    return { landmarks, shift: `${counts}, so some may be ${change < 0 ? 'missed' : 'read twice'}.` };
  }
  return { landmarks };
}

/** A server's own links may count as well. */
function isCounted(url: URL, { pageParameter, offsetParameter }: HttpSettings): boolean {
  if (pageParameter !== undefined || offsetParameter !== undefined) return true;
  return [...url.searchParams].some(([name, value]) => counter.test(plainName(name)) && /^\d{1,9}$/.test(value));
}
