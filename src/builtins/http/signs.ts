import { type Pointer, pointerText } from '../files/json/json-pointer.js';
import type { HttpSettings } from './http-properties.js';
import { nextOf, parseLinks } from './link-header.js';
import { isRecord, type Page, placeText } from './page.js';

/** A value around a page's items, or in its headers. */
export interface Field {
  /** As the property `ignore` would name it. */
  readonly place: string;
  /** In lower case, and of letters alone. */
  readonly name: string;
  readonly value: unknown;
}

/** What a page says of itself, in the words that APIs commonly use. */
export interface Signs {
  readonly error: Field | undefined;
  /** A flag that more pages follow, or that none does. */
  readonly more: Field | undefined;
  readonly last: Field | undefined;
  /** The way to the next page, and whether the page has an empty place for one. */
  readonly next: Field | undefined;
  readonly hasEmptyNext: boolean;
  /** The `Link` header's next page. */
  readonly link: string | undefined;
  /** A cursor that may lead on, or may be that of this page. */
  readonly cursor: Field | undefined;
  /** The numbers of all items and of all pages. */
  readonly total: Field | undefined;
  readonly pages: Field | undefined;
}

const maxDepth = 4;
/** These tell that there is more, but an API that pages by number may have `done: true` or no cursor on every page. */
const noProofOfEnd = /done|truncated|exceeded|additional|another|further|cursor|token|continu|marker|key/;
const envelope = /meta|pag(e|ing|ination)|link|info|cursor|result|response|summary|^view$|^next$/;
const hint = /next|more|continu|cursor|remaining|resum(e|ption)/;
const noHint = /self|first|prev|last|current|sync|delta|quota|rate.?limit|credit/i;
const names = {
  error: /^(errors?|error(message|msg|description)|exception|fault)$/,
  partial: /^(incomplete(results|search)|timedout|(is)?partialresults?)$/,
  success: /^(ok|success)$/,
  status: /^(status|stat|result)$/,
  more: /^((has|is|are)(there)?(more|next|additional|another|further)(pages?|items|results|records|rows|entries|elements|data)?|more(items|results|records|rows|pages|data)?(available|exists?|incollection|tocome)?|(is)?truncated|exceededtransferlimit)$/,
  last: /^((is)?last(page|batch)?|done|endofstream)$/,
  next: /^((odata|iot)?next(page|cursor|token|continuation|max|starting|link|ur[il]|href|offset|marker|key|records|results|start|id|number|batch|after|index|path|params)*|continu(e|ation)(token|ur[il]|marker)?|resumptiontoken)$/,
  cursor:
    /^((end|after)?cursor|after|scroll(id|param|token)|offset|lastevaluatedkey|bookmark|marker|pag(e|ing|ination)(token|key|state))$/,
  total:
    /^(total(numberof|num)?((item|result|record|element|row|hit|object)s?|entries|matches)?(count|size|available)?|(odata)?count|numfound|nbhits|numbermatched)$/,
  pages: /^(total(pages|pagecount)|pages|pagecount|(num|nb|numberof)pages|lastpage)$/,
};

/** Looks beside the items, and in objects such as `meta`, but never within the items. */
export function signsOf(page: Page, settings: HttpSettings): Signs {
  const links = isHeeded('header:link', settings) ? parseLinks(page.headers.get('link') ?? '') : [];
  const link = nextOf(links);
  const fields = fieldsOf(page, settings, envelope);
  const find = (kind: keyof typeof names, test: (value: unknown) => boolean, among = fields): Field | undefined =>
    among.find(({ name, value }) => names[kind].test(name) && test(value));
  const largest = (kind: 'total' | 'pages'): Field | undefined =>
    fields
      .filter(({ name, value }) => names[kind].test(name) && /^\d{1,15}$/.test(scalarText(value)))
      .sort((one, other) => Number(other.value) - Number(one.value))[0];
  const proofs = fields.filter(({ name }) => !noProofOfEnd.test(name));
  const is = (flag: boolean) => (value: unknown) => flagOf(value) === flag;
  return {
    error:
      find('error', hasContent) ??
      find('success', is(false)) ??
      find('partial', is(true)) ??
      find('status', (value) => /^(error|fail(ed|ure)?)$/i.test(scalarText(value))),
    more: find('more', (value) => flagOf(value) ?? scalarText(value) === '1') ?? find('last', is(false)),
    last: find('more', is(false), proofs) ?? find('last', is(true), proofs),
    next: link === undefined ? find('next', hasContent) : { place: 'header:link', name: 'link', value: link },
    hasEmptyNext: find('next', (value) => value === null || value === '', proofs) !== undefined,
    link,
    cursor: find('cursor', (value) => hasContent(value) && !/^\d{1,9}$/.test(scalarText(value))),
    total: largest('total'),
    pages: largest('pages'),
  };
}

/** What may lead on, though it is no known sign: a value with such a word in its name, or this URL with another query. */
export function hintOfMore(page: Page, settings: HttpSettings): Field | undefined {
  const isOtherQuery = (value: unknown): boolean => {
    const url = typeof value === 'string' && value.includes('?') ? URL.parse(value, page.url.href) : null;
    return url?.pathname === page.url.pathname && url.search !== page.url.search;
  };
  return fieldsOf(page, settings, /^/).find(
    ({ place, name, value }) =>
      !noHint.test(place) && !isRecord(value) && hasContent(value) && (hint.test(name) || isOtherQuery(value)),
  );
}

/** Whether the property `ignore` leaves a place to be looked at. */
export function isHeeded(place: string, { ignore = [] }: HttpSettings): boolean {
  return !ignore.some((ignored) => `${place}/`.startsWith(`${placeText(ignored)}/`));
}

/** The boolean that a value is or spells. */
export function flagOf(value: unknown): boolean | undefined {
  const text = scalarText(value).toLowerCase();
  return text === 'true' || text === 'false' ? text === 'true' : undefined;
}

/** Of the objects beside the items, only those whose names are `entered` are looked into. */
function fieldsOf({ body, headers }: Page, settings: HttpSettings, entered: RegExp): Field[] {
  const fields = [...bodyFields(body, [], settings.pointer ?? [], entered), ...headerFields(headers)];
  return fields.filter(({ place }) => isHeeded(place, settings));
}

function* bodyFields(value: unknown, at: Pointer, items: Pointer, entered: RegExp): Iterable<Field> {
  if (!isRecord(value)) return;
  for (const [key, child] of Object.entries(value)) {
    const path = [...at, key];
    const isOnTheWay = path.every((step, index) => step === items[index]);
    if (isOnTheWay && path.length === items.length) continue;
    const field = { place: pointerText(path), name: plainName(key.replace(/^hydra:/, '')), value: child };
    if (!isOnTheWay) yield field;
    if (isOnTheWay || (entered.test(field.name) && path.length < items.length + maxDepth)) {
      yield* bodyFields(child, path, items, entered);
    }
    if (Array.isArray(child) && /^links?$/.test(field.name) && child.some(isNextLink)) yield { ...field, name: 'next' };
  }
}

function isNextLink(link: unknown): boolean {
  return isRecord(link) && (link.rel ?? link.relation) === 'next';
}

function* headerFields(headers: Headers): Iterable<Field> {
  for (const [header, value] of headers) {
    const place = `header:${header}`;
    const name = plainName(header.replace(/^(x-)?(wp-|ms-|pagination-)?/, ''));
    if (header === 'content-range') yield { place, name: 'total', value: /^(?!bytes).*\/(\d+)$/.exec(value)?.[1] };
    else if (/^(total|next|has|page|continuation)/.test(name)) yield { place, name, value };
  }
}

/** A key in lower case, and of letters alone. */
export function plainName(key: string): string {
  return key.toLowerCase().replace(/[^a-z]/g, '');
}

function scalarText(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' ? String(value) : '';
}

/** `{ "code": 0 }` and `{ "href": null }` are as empty as null is. */
function hasContent(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return !['', '0', '-1', 'false'].includes(scalarText(value));
  return depth > maxDepth || Object.values(value).some((child) => hasContent(child, depth + 1));
}
