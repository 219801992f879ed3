import {
  declareProperties,
  type PropertyParser,
  type PropertyValues,
  type TypedProperties,
} from '../../artifacts/index.js';
import { parseList } from '../files/column-names.js';
import { parsePointer, pointerProperties } from '../files/json/json-pointer.js';
import { type Place, parsePlace } from './page.js';

/** No message of these two repeats the text, which may hold a secret. */
const parseUrl: PropertyParser<URL> = (text, invalid) => {
  const url = URL.parse(text);
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw invalid('must be a URL that starts with https:// or http://.');
  }
  if (url.hash !== '') throw invalid('has a #, after which nothing would be sent. Write it as %23.');
  return url;
};

const parseHeaderValue: PropertyParser<string> = (text, invalid) => {
  const value = text.trim();
  if (/^[\t\x20-\x7e\xa0-\xff]*$/.test(value)) return value;
  throw invalid('has a line end, or another character that a header cannot hold.');
};

const parsePlaces: PropertyParser<Place[]> = (text, invalid) =>
  (parseList(text, invalid) ?? []).map((entry) => parsePlace(entry, invalid));

const parseKeys: PropertyParser<(readonly string[])[] | undefined> = (text, invalid) =>
  parseList(text, invalid)?.map((key) => (key.startsWith('/') ? parsePointer(key, invalid) : [key]));

export const httpReaderProperties = declareProperties({
  url: { type: parseUrl, required: true, meaning: 'The first page. A user and password in it are sent as Basic.' },
  ...pointerProperties,
  'header.NAME': { type: parseHeaderValue, meaning: 'A header of each request, such as `header.Authorization`.' },
  next: {
    type: parsePlace,
    whenAbsent: 'the `Link` header',
    meaning: 'Where a page has the next URL or cursor: a JSON Pointer, or `header:NAME`.',
  },
  cursorParameter: { type: 'text', meaning: 'The query parameter in which the value of `next` is sent.' },
  pageParameter: {
    type: 'text',
    meaning: 'The query parameter that counts pages, from its value in `url`, or from 1.',
  },
  offsetParameter: {
    type: 'text',
    meaning: 'The query parameter that counts items, from its value in `url`, or from 0.',
  },
  more: { type: parsePlace, meaning: 'Where a page has `true` or `false` for whether another follows.' },
  ignore: {
    type: parsePlaces,
    meaning: 'Pointers and `header:NAME`s that are not to be taken for an error or a sign of more pages.',
  },
  missingItems: {
    type: ['fail', 'empty'],
    default: 'fail',
    meaning: '`empty` is for an API that leaves out an empty array, or gives `null` for it.',
  },
  key: {
    type: parseKeys,
    whenAbsent: '`id`, or else the whole item',
    meaning: 'The keys or pointers that tell an item from the others, when pages are compared.',
  },
  onShift: {
    type: ['fail', 'warn'],
    default: 'fail',
    meaning: '`warn` reads on when [pages shift](#pages-that-shift), and may miss or repeat items.',
  },
  secretParameters: { type: parseList, meaning: 'Query parameters of `url` that are secret, though not named so.' },
  timeout: { type: 'duration', default: '60s', meaning: 'For one request, with its redirects and all of its body.' },
  retries: { type: 'integer', default: 5, min: 0, meaning: 'How often a page is asked for again.' },
  retryDelay: { type: 'duration', default: '500ms', meaning: 'The first wait. It doubles with each retry.' },
  maxRetryDelay: {
    type: 'duration',
    default: '5m',
    meaning: 'The longest wait. A `Retry-After` that asks for more fails the step.',
  },
  maxPageBytes: {
    type: 'integer',
    default: 32 * 1024 * 1024,
    min: 1,
    max: 500_000_000,
    meaning: 'The largest body, after decompression.',
  },
  maxEmptyPages: {
    type: 'integer',
    default: 1000,
    min: 0,
    meaning: 'How many pages in a row may have no items, and yet lead to another.',
  },
});

export type HttpSettings = PropertyValues<typeof httpReaderProperties>;

/** The properties, held to the rules that concern several of them. */
export function readHttpSettings(property: TypedProperties): HttpSettings {
  const settings = property.read(httpReaderProperties);
  const ways = ['cursorParameter', 'pageParameter', 'offsetParameter'] as const;
  const [way, other] = ways.filter((name) => settings[name] !== undefined);
  if (other) throw property.invalid(other, `cannot go with "${way}". Choose one way of paging.`);
  if (way === 'cursorParameter' && !settings.next) {
    throw property.invalid('next', 'is required with "cursorParameter". Give the pointer to the cursor in a page.');
  }
  const start = way && way !== 'cursorParameter' ? settings.url.searchParams.get(settings[way]!) : null;
  if (start !== null && !/^\d{1,15}$/.test(start)) {
    throw property.invalid('url', `must have a whole number for "${settings[way!]}", or leave it out.`);
  }
  if (settings.timeout === 0) throw property.invalid('timeout', 'must be more than 0.');
  const badName = [...settings['header.NAME'].keys()].find((name) => !/^[\w!#$%&'*+.^`|~-]+$/.test(name));
  if (badName !== undefined) throw property.invalid(`header.${badName}`, 'does not have the name of a header.');
  const absent = settings.secretParameters?.find((name) => !settings.url.searchParams.has(name));
  if (absent !== undefined) throw property.invalid('secretParameters', `names "${absent}", which "url" lacks.`);
  return settings;
}

/** The query parameter that changes from page to page, if the reader makes the URLs itself. */
export function pagingParameter(settings: HttpSettings): string | undefined {
  return settings.cursorParameter ?? settings.pageParameter ?? settings.offsetParameter;
}
