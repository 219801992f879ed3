import { describe, expect, test } from 'vitest';
import { readFrom, type Properties } from '../files/artifact-harness.js';
import { apiServer, records, type Answer, type Request } from './api-server.js';

const all = records(7);
const byPage = { pointer: '/data', pageParameter: 'page', retryDelay: '1ms' };
const pageOf = (items: unknown[], page: number) => items.slice((page - 1) * 3, page * 3);

async function read(api: (request: Request) => Answer, properties: Properties, query = '') {
  const { url } = await apiServer(api);
  return readFrom('httpReader', { url: url + query, ...properties });
}

describe('a first page that the URL does not name', () => {
  test.each([7, 2])('is refused where %i items are on pages that count from 0', async (count) => {
    const api = ({ get }: Request) => ({ body: { data: pageOf(records(count), get('page', 0) + 1) } });
    await expect(read(api, byPage)).rejects.toMatchObject({ code: 'FIRST_PAGE_UNKNOWN', failsStep: true });
    expect((await read(api, byPage, '?page=0')).items).toEqual(records(count));
  });

  test.each<[string, Answer, string[]]>([
    ['page 1', { body: { data: pageOf(all, 1) } }, []],
    ['no items', { body: { data: [] } }, []],
    ['400', { status: 400 }, []],
    ['an error with status 200', { body: { error: 'page must be positive' } }, []],
    ['500', { status: 500 }, ['FIRST_PAGE_UNKNOWN']],
  ])('is page 1 where page 0 gives %s', async (_, zero, codes) => {
    const api = ({ get }: Request) => (get('page', 1) === 0 ? zero : { body: { data: pageOf(all, get('page', 1)) } });
    const { items, warnings } = await read(api, byPage);
    expect([items, warnings.map(({ code }) => code)]).toEqual([all, codes]);
  });
});

describe('pages that shift', () => {
  type Change = (items: object[]) => unknown;
  const shifting = (items: object[], change: Change, hasTotal: boolean) => (request: Request) => {
    if (request.number === 2) change(items);
    const page = request.get('page', 1);
    const start = request.get('offset', (page - 1) * 3);
    const next = start + 3 < items.length ? `?page=${page + 1}` : null;
    return { body: { data: items.slice(start, start + 3), total: hasTotal ? items.length : undefined, next } };
  };
  const add: Change = (items) => items.unshift({ id: 0 });
  const keyless = () => all.map(({ id }) => ({ reading: id }));

  describe.each<[string, Properties]>([
    ['number', byPage],
    ['offset', { pointer: '/data', offsetParameter: 'offset' }],
    ['a link with a number', { pointer: '/data', next: '/next' }],
  ])('by %s', (_, paging) => {
    test.each<[string, () => object[], Change, boolean]>([
      ['a new record', () => records(7), add, false],
      ['a new record among those without keys', keyless, add, true],
      ['a removed record', () => records(7), (items) => items.shift(), true],
    ])('fail after %s, or warn', async (_, items, change, hasTotal) => {
      const run = (more: Properties) => read(shifting(items(), change, hasTotal), { ...paging, ...more }, '?page=1');
      await expect(run({})).rejects.toMatchObject({ code: 'PAGES_SHIFTED', failsStep: true });
      expect((await run({ onShift: 'warn' })).warnings).toMatchObject([{ code: 'PAGES_SHIFTED' }]);
    });
  });

  test('are seen by a restart', async () => {
    const { url } = await apiServer(shifting(records(7), add, false));
    const source = { ...byPage, url: `${url}?page=1` };
    const { checkpoint } = await readFrom('httpReader', source, null, 3);
    await expect(readFrom('httpReader', source, checkpoint)).rejects.toMatchObject({ code: 'PAGES_SHIFTED' });
  });

  test('are not seen in a record that is added at the end, or in a count of each page', async () => {
    const growing = shifting(records(7), (items) => items.push({ id: 8 }), true);
    expect(await read(growing, byPage, '?page=1')).toMatchObject({ items: records(8), warnings: [] });
    const counting = ({ get }: Request) => {
      const data = pageOf(all, get('page', 1));
      return { body: { data, count: data.length } };
    };
    expect(await read(counting, byPage)).toMatchObject({ items: all, warnings: [] });
  });

  test('are not seen in a feed by cursor that gives a record again', async () => {
    const feed = ({ number }: Request) => ({ body: { data: records(number), next: number < 2 ? 'a' : null } });
    expect((await read(feed, { pointer: '/data', next: '/next', cursorParameter: 'c' })).items).toHaveLength(3);
  });
});

describe('one page, read with no paging', () => {
  test.each([
    { metadata: { continue: 'abc' } },
    { isLastBatch: false },
    { exceededTransferLimit: true },
    { has_more: 1 },
    { moreDataAvailable: true },
    { totalRecordCount: 7 },
    { nbPages: 3 },
    { bookmark: 'abc' },
    { next_batch: 'abc' },
    { NextContinuationToken: 'abc' },
    { next_max_id: 'abc' },
    { 'hydra:view': { 'hydra:next': '/orders?page=2' } },
    { 'hydra:totalItems': 7 },
    { '@iot.nextLink': '/orders?$skip=3' },
  ])('fails beside %j', async (rest) => {
    const api = () => ({ body: { data: pageOf(all, 1), ...rest } });
    await expect(read(api, { pointer: '/data' })).rejects.toMatchObject({ code: 'MORE_PAGES' });
  });

  test.each<[number, string, object, Properties, string[]]>([
    [100, '', { weiter: 'abc' }, {}, ['ONE_FULL_PAGE']],
    [100, '', { weiter: 'abc' }, { next: '/wieter', cursorParameter: 'c' }, ['ONE_FULL_PAGE']],
    [7, '?per_page=7', {}, {}, ['ONE_FULL_PAGE']],
    [7, '?per_page=8', {}, {}, []],
    [3, '', { weiter: '/v1/orders?seite=2' }, {}, ['MORE_PAGES']],
    [3, '', { control: { next_chunk_ref: 'abc' } }, {}, ['MORE_PAGES']],
    [3, '', { records_remaining: 4 }, {}, ['MORE_PAGES']],
    [3, '', { records_remaining: 4 }, { ignore: '/records_remaining' }, []],
    [3, '', { records_remaining: 0, quota_remaining: 9, nextSyncToken: 'a', self: '/v1/orders?page=1' }, {}, []],
    [100, '', { total: 100 }, {}, []],
    [100, '', { next: null }, {}, []],
    [100, '', {}, { ignore: 'header:Link' }, []],
  ])('with %i items for "%s", beside %j and with %j, warns of %j', async (count, query, rest, properties, codes) => {
    const api = () => ({ body: { data: records(count), ...rest } });
    const { warnings } = await read(api, { pointer: '/data', ...properties }, query);
    expect(warnings.map(({ code }) => code)).toEqual(codes);
  });
});

test.each([{ incomplete_results: true }, { timed_out: true }])('%j is no whole answer', async (rest) => {
  const api = () => ({ body: { data: all, total: 7, ...rest } });
  await expect(read(api, { pointer: '/data' })).rejects.toMatchObject({ code: 'API_ERROR' });
});

describe('the number of pages that earlier pages gave', () => {
  const api =
    (second: Answer) =>
    ({ get }: Request): Answer =>
      get('page', 1) === 1 ? { body: { data: pageOf(all, 1), total_pages: 3 } } : second;

  test.each([{ body: { data: [] } }, { status: 204 }])('is held against an early end with %j', async (second) => {
    await expect(read(api(second), byPage, '?page=1')).rejects.toMatchObject({ code: 'MORE_PAGES' });
  });

  test('may be lowered by the last', async () => {
    const { items } = await read(api({ body: { data: [], total_pages: 1 } }), byPage, '?page=1');
    expect(items).toEqual(pageOf(all, 1));
  });
});

describe('a link with a credential that the server has made', () => {
  /** Each run gets credentials of its own, and those of the last have expired. */
  async function signing(field: string) {
    const state = { run: 1, items: records(10) };
    const server = await apiServer(({ url, get }) => {
      const page = get('p', 1);
      if (page > 2 && !url.href.includes(`s3cret-${state.run}`)) return { status: 403 };
      const link = page === 1 ? 'orders?p=2' : `orders${field.replace('…', `s3cret-${state.run}`)}p=${page + 1}`;
      return { body: { data: pageOf(state.items, page), next: page < 4 ? link : null } };
    });
    return { state, requests: server.requests, source: { url: server.url, pointer: '/data', next: '/next' } };
  }

  test.each(['?access_token=…&', '?X-Amz-Signature=…&', ';jsessionid=…?'])(
    'as in %s is not stored, and a restart gets a new one',
    async (field) => {
      const { state, requests, source } = await signing(field);
      for (const taken of [6, 7, 9]) {
        const { checkpoint } = await readFrom('httpReader', source, null, taken);
        expect(JSON.stringify(checkpoint)).not.toContain('s3cret');
        state.run++;
        requests.length = 0;
        expect((await readFrom('httpReader', source, checkpoint)).items).toEqual(state.items.slice(taken));
        expect(requests.map(({ get }) => get('p', 1))).toEqual([2, 3, 4]);
      }
    },
  );

  test('is not followed by a restart when the pages before it have changed', async () => {
    const { state, source } = await signing('?sig=…&');
    const { checkpoint } = await readFrom('httpReader', source, null, 9);
    state.items[4] = { id: 99 };
    await expect(readFrom('httpReader', source, checkpoint)).rejects.toMatchObject({ code: 'SOURCE_CHANGED' });
  });
});
