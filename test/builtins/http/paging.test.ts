import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseLinks } from '../../../src/builtins/http/link-header.js';
import { damagedText } from '../../support/damaged-text.js';
import { readFrom, type Properties } from '../files/artifact-harness.js';
import { apiServer, records, type Answer, type Request } from './api-server.js';

const all = records(7);
const from = (start: number) => all.slice(start, start + 3);
const ofPage = (page: number) => from((page - 1) * 3);
const data = { pointer: '/data' };

type Api = (request: Request) => Answer;

async function read(api: Api, properties: Properties = {}, query = '') {
  const { url, requests } = await apiServer(api);
  return { ...(await readFrom('httpReader', { url: url + query, retries: '0', ...properties })), requests };
}

/** Each with the number of requests that it takes. */
const apis: [string, number, Properties, Api, string?][] = [
  [
    'a relative Link header',
    3,
    {},
    ({ get }) => ({
      headers: { link: ['</a,b>; rel=prev', ...(get('p', 1) < 3 ? [`<?p=${get('p', 1) + 1}>; rel="next"`] : [])] },
      body: ofPage(get('p', 1)),
    }),
  ],
  [
    'a next URL',
    3,
    { ...data, next: '/links/next' },
    ({ get, url }) => {
      const next = get('p', 1) < 3 ? `${url.origin}/other?p=${get('p', 1) + 1}` : null;
      return { body: { data: ofPage(get('p', 1)), count: 7, links: { next } } };
    },
  ],
  [
    'a cursor that needs escapes, and is left out at the end',
    3,
    { ...data, next: '/nextPageToken', cursorParameter: 'pageToken' },
    ({ url }) => {
      const start = Number(url.searchParams.get('pageToken')?.replace('a+b &=/', '') ?? 0);
      return { body: { data: from(start), nextPageToken: start < 6 ? `a+b &=/${start + 3}` : undefined } };
    },
  ],
  [
    "the last item's id and a flag",
    3,
    { ...data, next: '/data/-/id', cursorParameter: 'after', more: '/has_more' },
    ({ get }) => ({ body: { data: from(get('after', 0)), has_more: get('after', 0) < 6 } }),
  ],
  [
    'a cursor that stays at the end',
    4,
    { ...data, next: '/pageInfo/endCursor', cursorParameter: 'after' },
    ({ get }) => {
      const endCursor = Math.min(get('after', 0) + 3, 7);
      return { body: { data: from(get('after', 0)), pageInfo: { endCursor, hasNextPage: endCursor < 7 } } };
    },
  ],
  [
    'a page number in a header',
    3,
    { next: 'header:X-Next-Page', pageParameter: 'page' },
    ({ get }) => ({
      headers: { 'x-next-page': get('page', 0) < 3 ? String(get('page', 0) + 1) : '' },
      body: ofPage(get('page', 0)),
    }),
  ],
  ['numbers up to an empty page', 4, { pageParameter: 'page' }, ({ get }) => ({ body: ofPage(get('page', 0)) })],
  ['numbers from 0', 4, { pageParameter: 'page' }, ({ get }) => ({ body: ofPage(get('page', 9) + 1) }), '?page=0'],
  [
    'numbers, beside a cursor that is never used',
    4,
    { ...data, pageParameter: 'page' },
    ({ get }) => ({ body: { data: ofPage(get('page', 0)), next_cursor: null, done: true, hasAdditionalData: false } }),
  ],
  [
    'numbers, past an empty page that has a link',
    5,
    { pageParameter: 'page' },
    ({ get }) => ({
      headers: { link: get('page', 0) < 5 ? '<?more>; rel=next' : '' },
      body: ofPage(get('page', 0) - 1),
    }),
  ],
  [
    'numbers up to a count of pages',
    3,
    { ...data, pageParameter: 'page' },
    ({ get }) => ({ body: { data: ofPage(Math.min(get('page', 0), 3)), meta: { total_pages: 3 } } }),
  ],
  [
    'numbers up to a 404 after the total',
    4,
    { ...data, pageParameter: 'page' },
    ({ get }) => (get('page', 0) > 3 ? { status: 404 } : { body: { data: ofPage(get('page', 0)), total: 7 } }),
  ],
  [
    'offsets up to no content',
    4,
    { offsetParameter: 'skip' },
    ({ get }) => (get('skip', 9) < 7 ? { body: from(get('skip', 9)) } : { status: 204 }),
  ],
  [
    'an empty page that leads on, and an array that is left out',
    4,
    { ...data, next: '/next', cursorParameter: 'c', missingItems: 'empty' },
    ({ get }) => ({
      body: { data: get('c', 0) > 0 ? ofPage(get('c', 0)) : undefined, next: get('c', 0) < 3 && get('c', 0) + 1 },
    }),
  ],
];

test.each(apis)('pages by %s, and resumes anywhere', async (_, count, properties, api, query) => {
  const { url, requests } = await apiServer(api);
  const source = { url: url + (query ?? (properties.pageParameter ? '?page=1' : '')), ...properties };
  expect(await readFrom('httpReader', source)).toMatchObject({
    items: all,
    lines: all.map(({ id }) => id),
    warnings: [],
  });
  const pages = requests.splice(0).map((request) => request.url.href);
  expect(pages).toHaveLength(count);
  for (const taken of [1, 3, 5, 7]) {
    const { checkpoint } = await readFrom('httpReader', source, null, taken);
    const before = requests.splice(0).length;
    expect((await readFrom('httpReader', source, checkpoint)).items).toEqual(all.slice(taken));
    const wasMidPage = taken === 1 || taken === 5;
    expect(requests.splice(0).map((request) => request.url.href)).toEqual(pages.slice(before - Number(wasMidPage)));
  }
});

test('the rest of the query is sent as it was written, and a long cursor keeps its digits', async () => {
  const { requests } = await read(
    ({ number }) => ({ body: `{"data":[${number}],"next":${number === 1 ? '9007199254740993' : null}}` }),
    { ...data, next: '/next', cursorParameter: 'c' },
    '?q=a%20b,c&$top=1',
  );
  expect(requests[1]!.url.search).toBe('?q=a%20b,c&$top=1&c=9007199254740993');
});

describe('a restart', () => {
  test('refuses a page that begins with other items, by their key', async () => {
    const page = [{ sku: 'a', seen: 0 }, { sku: 'b' }, { sku: 'c' }];
    const { url } = await apiServer(() => ({ body: page }));
    const { checkpoint } = await readFrom('httpReader', { url, key: 'sku' }, null, 2);
    page[0]!.seen = 1;
    expect((await readFrom('httpReader', { url, key: 'sku' }, checkpoint)).items).toEqual([{ sku: 'c' }]);
    page.shift();
    const restart = readFrom('httpReader', { url, key: 'sku' }, checkpoint);
    await expect(restart).rejects.toMatchObject({ code: 'SOURCE_CHANGED', failsStep: true });
    await expect(readFrom('httpReader', { url, key: 'skew' })).rejects.toThrow('"/skew"');
  });

  test('refuses another query', async () => {
    const { url } = await apiServer(({ get }) => ({ body: ofPage(get('page', 0)) }));
    const { checkpoint } = await readFrom('httpReader', { url: `${url}?day=1`, pageParameter: 'page' }, null, 3);
    const restart = readFrom('httpReader', { url: `${url}?day=2`, pageParameter: 'page' }, checkpoint);
    await expect(restart).rejects.toMatchObject({ code: 'SOURCE_CHANGED' });
  });
});

const byCursor = { ...data, next: '/next', cursorParameter: 'c' };
const byPage = { pageParameter: 'page' };

test.each<[string, string, RegExp, Properties, Api]>([
  [
    'a cursor that loops',
    'CURSOR_REPEATED',
    /^Page 3 of http/,
    byCursor,
    ({ number }) => ({ body: { data: [number], next: number % 2 ? 'a' : 'b' } }),
  ],
  ['a link to itself', 'CURSOR_REPEATED', /circle/, {}, () => ({ headers: { link: '<?a>; rel=next' }, body: [1] })],
  ['an ignored page parameter', 'PAGE_REPEATED', /ignoring "page"/, byPage, () => ({ body: ofPage(1) })],
  ['the same for one item without an id', 'PAGE_REPEATED', /^Page 2/, byPage, () => ({ body: [{ a: 1 }] })],
  [
    'pages that start over',
    'PAGE_REPEATED',
    /as page 1/,
    byPage,
    ({ get }) => ({ body: ofPage(get('page', 1) === 2 ? 2 : 1) }),
  ],
  [
    'endless empty pages',
    'TOO_MANY_EMPTY_PAGES',
    /^Page 4/,
    { ...byCursor, maxEmptyPages: '3' },
    ({ number }) => ({ body: { data: [], next: number } }),
  ],
  [
    'a 404 before the total',
    'HTTP_STATUS',
    /404/,
    { ...data, ...byPage },
    ({ number }) => (number > 1 ? { status: 404 } : { body: { data: ofPage(1), total: 7 } }),
  ],
  [
    'pages that count from 0',
    'MORE_PAGES',
    /4 items read, but the API counts 7.*from 0/,
    { ...data, ...byPage },
    ({ get }) => ({ body: { data: ofPage(get('page', 0) + 1), totalElements: 7 } }),
  ],
  ['a misspelt next', 'MORE_PAGES', /"\/next_cursor"/, byCursor, () => ({ body: { data: [1], next_cursor: 'a' } })],
  ['a flag with no cursor', 'MORE_PAGES', /is true/, byCursor, () => ({ body: { data: [], next: null, more: true } })],
  [
    'a cursor taken for a URL',
    'BAD_RESPONSE',
    /cursorParameter/,
    { ...data, next: '/next' },
    () => ({ body: { data: [], next: 'abc' } }),
  ],
  ['an object for a cursor', 'BAD_RESPONSE', /"\/next"/, byCursor, () => ({ body: { data: [], next: { a: 1 } } })],
  [
    'a Link header without brackets',
    'BAD_RESPONSE',
    /Link/,
    {},
    () => ({ headers: { link: '?a; rel=next' }, body: [] }),
  ],
  [
    'a link that is no http',
    'BAD_RESPONSE',
    /not an http/,
    {},
    () => ({ headers: { link: '<data:,[]>; rel=next' }, body: [] }),
  ],
  ['no pointer', 'NO_SUCH_ARRAY', /"\/a\/rows"/, {}, () => ({ body: { a: { rows: [] } } })],
  ['a wrong pointer', 'NO_SUCH_ARRAY', /"\/rows"/, { ...data, missingItems: 'empty' }, () => ({ body: { rows: all } })],
  ['only a message', 'NO_SUCH_ARRAY', /said: .*Slow down/, data, () => ({ body: { message: 'Slow down' } })],
  ['an error beside no items', 'API_ERROR', /Quota/, data, () => ({ body: { data: [], errors: [{ text: 'Quota' }] } })],
  ['ok: false', 'API_ERROR', /"\/ok"/, data, () => ({ body: { data: [], ok: false } })],
  ['null for an item', 'BAD_RESPONSE', /item 2/, {}, () => ({ body: [1, null] })],
])('%s is %s', async (_, code, message, properties, api) => {
  await expect(read(api, properties)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

test.each<[string, object, Record<string, string>?]>([
  ['/has_more', { has_more: true }],
  ['/meta/pagination/hasNextPage', { meta: { pagination: { hasNextPage: true } } }],
  ['/done', { done: false }],
  ['/next', { next: '/v1/orders?page=2' }],
  ['/@odata.nextLink', { '@odata.nextLink': '?$skiptoken=2' }],
  ['/_links/next', { _links: { next: { href: '?page=2' } } }],
  ['/link', { link: [{ relation: 'next', url: '?page=2' }] }],
  ['/cursor', { cursor: 'abc' }],
  ['/total', { total: 7 }],
  ['/totalPages', { totalPages: '3' }],
  ['header:x-total-count', {}, { 'x-total-count': '7' }],
  ['header:content-range', {}, { 'content-range': '0-2/7' }],
])('with no paging, a page that has more by %s fails, unless that is ignored', async (place, rest, headers) => {
  const api = () => ({ headers, body: { data: ofPage(1), ...rest } });
  const failure = { code: 'MORE_PAGES', failsStep: true, message: expect.stringContaining(`add ${place} to "ignore"`) };
  await expect(read(api, data)).rejects.toMatchObject(failure);
  expect((await read(api, { ...data, ignore: place })).items).toEqual(ofPage(1));
});

test('what only looks like more, or like an error, is none', async () => {
  const items = [{ id: 1, has_more: true, error: 'x', total: 99 }];
  const rest = { total: 1, next: null, errors: [], error: { code: 0 }, next_run_at: 'noon', offset: 0, user: items[0] };
  expect(await read(() => ({ body: { data: items, ...rest } }), data)).toMatchObject({ items, warnings: [] });
});

test('a total that has grown beyond the items is a warning', async () => {
  const api: Api = ({ number }) => ({ body: { data: [number], total: number + 1, next: number < 2 ? 'a' : null } });
  expect(await read(api, byCursor)).toMatchObject({ items: [1, 2], warnings: [{ code: 'TOTAL_CHANGED' }] });
});

test('a Link header may have commas, semicolons and quotes anywhere', () => {
  const header =
    '<a,b;c>;title="x, <d>; rel=\\"next\\"";rel=prev, ,<e> ; REL = "last Next"; rel=prev,<f>;rel=next;anchor="#g"';
  expect(parseLinks(header)).toEqual([
    { target: 'a,b;c', relations: ['prev'] },
    { target: 'e', relations: ['last', 'next'] },
  ]);
});

test('a damaged page gives the items that JSON.parse finds, or an error with a code', async () => {
  let body = '';
  const { url } = await apiServer(() => ({ body }));
  const expected = (): unknown => {
    try {
      const items = JSON.parse(body).data;
      return Array.isArray(items) && !items.includes(null) ? items : 'fails';
    } catch {
      return 'fails';
    }
  };
  const page = '{"data": [{"id": 1, "a": ["x"]}, {"id": 2}, "three"], "meta": {"note": null}}';
  const property = fc.asyncProperty(damagedText(page, [...'{}[],:"\\<', 'null']), async (text) => {
    body = text;
    const outcome = await readFrom('httpReader', { url, ...data, retries: '0' }).then(
      ({ items }) => items,
      (error) => (error.name === 'HttpError' ? 'fails' : error),
    );
    expect(outcome).toEqual(expected());
  });
  await fc.assert(property, { seed: 19, numRuns: 150 });
});

test.each<[Properties, RegExp]>([
  [{ url: 'ftp://user:hunter22@127.0.0.1/a' }, /"url" must be a URL that starts with https:\/\/ or http:\/\/\.$/],
  [{ cursorParameter: 'c' }, /"next" is required/],
  [{ pageParameter: 'p', offsetParameter: 'o' }, /one way/],
  [{ 'header.Authorization': 'hunter22\nx' }, /cannot hold\.$/],
  [{ 'header.a b': 'x' }, /name of a header/],
  [{ next: 'meta.next' }, /"\/meta\/next"/],
])('the properties %j are refused', async (properties, message) => {
  await expect(read(() => ({ body: [] }), properties)).rejects.toThrow(message);
});
