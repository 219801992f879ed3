import { pointerText } from '../files/json/json-pointer.js';
import type { Credentials } from './credentials.js';
import { PageFault } from './http-error.js';
import { type HttpSettings, pagingParameter } from './http-properties.js';
import { digestOf } from './item-keys.js';
import { type Page, placeText, valueIn } from './page.js';
import { withParameter } from './query.js';
import type { Sealed } from './secret-values.js';
import type { Landmarks } from './shifts.js';
import { type Field, flagOf, hintOfMore, isHeeded, plainName, type Signs } from './signs.js';

/** The way to a page, and what was read before it. A checkpoint holds it, so it has no secret. */
export interface Cursor {
  /** A digest of the properties that give `to` its meaning. */
  readonly query: string;
  /** A URL, or the value of the paging parameter. Undefined for the first page. */
  readonly to: Sealed | undefined;
  readonly page: number;
  readonly read: number;
  /** How many of the pages just before it had no items. */
  readonly emptyPages: number;
  /** The lowest total that any page has given, and whether the last one's was reached. */
  readonly leastTotal?: number | undefined;
  readonly reachedTotal?: boolean;
  /** The number of pages by the latest page that gave one, for a last page that does not. */
  readonly pages?: Field | undefined;
  readonly landmarks?: Landmarks | undefined;
}

/** A page with what was found in it. */
export interface ReadPage {
  readonly page: Page;
  readonly count: number;
  readonly signs: Signs;
}

const commonPageSizes = [10, 15, 20, 25, 30, 40, 50, 100, 200, 250, 500, 1000, 2000, 2500, 5000, 10_000];
const pageSizeName = /^(limit|top|take|first|rows|count|size|perpage|page(size|limit)|max(results|items|records)?)$/;

/** Finds the way from each page to the next, and believes in an end only when the page says nothing against it. */
export class Paging {
  readonly first: Cursor;
  readonly #settings: HttpSettings;
  readonly #credentials: Credentials;
  readonly #warn: (code: string, message: string) => void;
  readonly #parameter: string | undefined;
  /** The first page's number or offset, if the reader counts. */
  readonly #start: number | undefined;

  constructor(settings: HttpSettings, credentials: Credentials, warn: (code: string, message: string) => void) {
    const { url, pointer = [], next, pageParameter, offsetParameter } = settings;
    this.#settings = settings;
    this.#credentials = credentials;
    this.#warn = warn;
    this.#parameter = pagingParameter(settings);
    const counter = pageParameter ?? offsetParameter;
    if (counter !== undefined) this.#start = Number(url.searchParams.get(counter) ?? (pageParameter ? 1 : 0));
    const meaning = [credentials.publicUrl, pointerText(pointer), next, this.#parameter, pageParameter];
    this.first = { query: digestOf(meaning), to: undefined, page: 1, read: 0, emptyPages: 0 };
  }

  urlOf({ query, to }: Cursor): URL {
    const { url } = this.#settings;
    const target = to === undefined ? this.#start?.toString() : this.#credentials.unseal(to);
    if (query !== this.first.query || (to !== undefined && target === undefined)) {
      const problem = 'was reached with another URL, or other properties for paging.';
      throw new PageFault('SOURCE_CHANGED', `${problem} Restart with those, or start the job anew.`);
    }
    if (target === undefined) return url;
    return this.#parameter === undefined ? new URL(target) : withParameter(url, this.#parameter, target);
  }

  /** Page 0, if the reader has only assumed that page 1 is the first, and no total will tell. */
  pageBefore(cursor: Cursor, { count, signs }: ReadPage): URL | undefined {
    const { url, pageParameter } = this.#settings;
    if (cursor.page > 1 || pageParameter === undefined || url.searchParams.has(pageParameter)) return undefined;
    return Number(signs.total?.value) > count ? undefined : withParameter(url, pageParameter, '0');
  }

  /** Whether a status only says that the page before was the last. */
  isPastTheEnd({ reachedTotal }: Cursor, status: number | undefined): boolean {
    return this.#start !== undefined && reachedTotal === true && (status === 404 || status === 416);
  }

  /** Undefined after the last page. */
  after(cursor: Cursor, current: ReadPage): Cursor | undefined {
    const { count, signs } = current;
    const read = cursor.read + count;
    // Past the end, some APIs count the rows of the empty page.
    const total = signs.total && (count > 0 || read === 0) ? Number(signs.total.value) : undefined;
    const leastTotal = total === undefined ? cursor.leastTotal : Math.min(total, cursor.leastTotal ?? total);
    const pages = pagesOf(current) ?? cursor.pages;
    const more = this.#statedMore(current.page);
    const next = more === false ? undefined : this.#next(cursor, current, more);
    if (next === undefined) {
      if (more !== false) this.#refuseSignsOfMore(cursor, current, more);
      this.#holdToTotals({ ...cursor, read, leastTotal, pages }, current);
      if (more === undefined && cursor.page === 1) this.#doubtOnlyPage(current);
      return undefined;
    }
    const emptyPages = count === 0 ? cursor.emptyPages + 1 : 0;
    if (emptyPages > this.#settings.maxEmptyPages) {
      const remedy = 'If that never ends, set the property "more" or "ignore". Otherwise raise "maxEmptyPages".';
      throw new PageFault('TOO_MANY_EMPTY_PAGES', `is empty page ${emptyPages} in a row, and leads on. ${remedy}`);
    }
    const to = this.#credentials.seal(next);
    const reachedTotal = read === total && signs.total?.name !== 'count';
    return { query: cursor.query, to, page: cursor.page + 1, read, emptyPages, leastTotal, reachedTotal, pages };
  }

  #statedMore(page: Page): boolean | undefined {
    const { more } = this.#settings;
    const value = more && valueIn(page, more);
    if (value === undefined || value === null) return undefined;
    const flag = flagOf(value);
    if (flag !== undefined) return flag;
    throw new PageFault('BAD_RESPONSE', `has neither true nor false at "${placeText(more!)}". Correct "more".`);
  }

  #next(cursor: Cursor, current: ReadPage, more: boolean | undefined): URL | string | undefined {
    const { page, count, signs } = current;
    const { next } = this.#settings;
    // Many APIs give their last page a cursor too, which leads to an empty page that has one again.
    if (count === 0 && signs.last && !more) return undefined;
    if (!next && this.#start !== undefined) return this.#nextNumber(cursor, current, more)?.toString();
    if (!next) return signs.link === undefined ? undefined : this.#credentials.resolve(signs.link, page.url);
    const value = valueIn(page, next);
    if (value === undefined || value === null || value === '' || value === false) return undefined;
    const place = `at "${placeText(next)}"`;
    if (typeof value !== 'string' && typeof value !== 'number') {
      throw new PageFault('BAD_RESPONSE', `has neither text nor a number ${place}. Point "next" at the URL or cursor.`);
    }
    if (this.#parameter !== undefined) return String(value);
    if (typeof value === 'string' && /[/?.]/.test(value)) return this.#credentials.resolve(value, page.url);
    throw new PageFault('BAD_RESPONSE', `has no URL ${place}. For a cursor, set the property "cursorParameter".`);
  }

  /** A short page is no proof of the end, since a server may cap or filter its pages. */
  #nextNumber({ page, read }: Cursor, { count, signs }: ReadPage, more: boolean | undefined): number | undefined {
    const byPage = this.#settings.pageParameter !== undefined;
    const { pages } = signs;
    const isLastOfPages = this.#start === 1 && /^(total|last)/.test(pages?.name ?? '') && Number(pages!.value) === page;
    const leadsOn = signs.next !== undefined || (byPage && Number(pages?.value) > page && this.#start === 1);
    const isLast =
      (count === 0 && !leadsOn) || signs.last || (signs.hasEmptyNext && !signs.next) || (byPage && isLastOfPages);
    if (isLast && !more && !signs.more) return undefined;
    return this.#start! + (byPage ? page : read + count);
  }

  #refuseSignsOfMore(cursor: Cursor, { page, signs }: ReadPage, more: boolean | undefined): void {
    const { next, more: flag } = this.#settings;
    if (more) throw morePages({ place: placeText(flag!), name: 'more', value: true });
    if (signs.more) throw morePages(signs.more);
    const isStatedEnd = next ? valueIn(page, next) !== undefined : this.#start !== undefined;
    if (isStatedEnd || signs.last) return;
    const sign = signs.next ?? (cursor.page === 1 && !signs.hasEmptyNext ? signs.cursor : undefined);
    if (sign) throw morePages(sign);
  }

  /** An API may have a sign of more by a name that is not known here, or none. A guess at that only warns. */
  #doubtOnlyPage({ page, count, signs }: ReadPage): void {
    const { url, next } = this.#settings;
    const statesEnd = signs.last ?? signs.pages ?? (signs.total?.name === 'count' ? undefined : signs.total);
    if (statesEnd || signs.hasEmptyNext || (next && valueIn(page, next) !== undefined)) return;
    if (!isHeeded('header:link', this.#settings)) return;
    const hint = hintOfMore(page, this.#settings);
    if (hint) {
      const finding = `Only one page was read, but "${hint.place}" may lead to more.`;
      return this.#warn('MORE_PAGES', `${finding} ${remedyFor(hint.place)}`);
    }
    const asked = [...url.searchParams].find(([name]) => pageSizeName.test(plainName(name)))?.[1];
    if (count === 0 || (count !== Number(asked) && !commonPageSizes.includes(count))) return;
    const finding = `Only one page was read. Its ${count} items look like a full page, and nothing says that it is the last.`;
    this.#warn('ONE_FULL_PAGE', `${finding} If the API has more, set up paging. If not, add header:Link to "ignore".`);
  }

  /** Records that come and go during the run move the total, so only the lowest one proves that some were missed. */
  #holdToTotals({ page, read, leastTotal = 0, pages }: Cursor, { count, signs }: ReadPage): void {
    if (this.#startsLater()) return;
    const { total } = signs;
    if (read < leastTotal) {
      const numbering = this.#settings.pageParameter ? ' If pages count from 0, put that in "url".' : '';
      const problem = `would be the last, with ${read} items read, but the API counts ${leastTotal}.${numbering}`;
      throw new PageFault('MORE_PAGES', `${problem} ${remedyFor(total?.place)}`);
    }
    if (pages && read > 0 && Number(pages.value) > (count > 0 ? page : page - 1)) throw morePages(pages);
    if (read < Number(total?.value)) {
      const finding = `${read} items were read, but by the last page the API counted ${Number(total!.value)}.`;
      this.#warn('TOTAL_CHANGED', `${finding} Records were added during the run, and some are not among the items.`);
    }
  }

  #startsLater(): boolean {
    const { url, cursorParameter, pageParameter } = this.#settings;
    if (cursorParameter !== undefined) return Boolean(url.searchParams.get(cursorParameter));
    return (this.#start ?? 0) > (pageParameter === undefined ? 0 : 1);
  }
}

/** `page_count` may be the number of items on this page. */
function pagesOf({ count, signs: { pages } }: ReadPage): Field | undefined {
  return pages?.name === 'pagecount' && Number(pages.value) === count && count > 0 ? undefined : pages;
}

/** Only a flag or a count is quoted: a cursor or a URL may hold a secret of the server's. */
function morePages({ place, value }: Field): PageFault {
  const shown = /^(true|false|\d{1,9})$/.test(String(value)) ? `is ${String(value)}` : 'leads on';
  return new PageFault('MORE_PAGES', `would be the last, but "${place}" ${shown}. ${remedyFor(place)}`);
}

function remedyFor(place = 'its place'): string {
  const paging = 'Set or correct the properties "next", "cursorParameter", "pageParameter" or "offsetParameter".';
  return `${paging} If that value says nothing of further pages, add ${place} to "ignore".`;
}
