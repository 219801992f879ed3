import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { TypedProperties } from '../../../src/artifacts/properties/typed-properties.js';
import { Credentials } from '../../../src/builtins/http/credentials.js';
import { readHttpSettings } from '../../../src/builtins/http/http-properties.js';
import { readFrom, type Properties } from '../files/artifact-harness.js';
import { apiServer, type Answer, type Request } from './api-server.js';

const read = (url: string, properties: Properties = {}, checkpoint: unknown = null, limit?: number) =>
  readFrom('httpReader', { url, retryDelay: '1ms', ...properties }, checkpoint, limit);

describe('a request', () => {
  test.each<[string, string, (request: Request) => Answer | void]>([
    ['429', 'HTTP_STATUS', () => ({ status: 429 })],
    ['503', 'HTTP_STATUS', () => ({ status: 503, headers: { 'retry-after': 'soon' } })],
    ['403 with Retry-After', 'HTTP_STATUS', () => ({ status: 403, headers: { 'retry-after': '0' } })],
    ['a dropped connection', 'HTTP_UNREACHABLE', ({ response }) => void response.destroy()],
    [
      'a body that breaks off',
      'HTTP_UNREACHABLE',
      ({ response }) => void response.write('[1', () => response.destroy()),
    ],
    ['half a document', 'BAD_RESPONSE', () => ({ body: '[1,' })],
  ])('is retried after %s, until its retries are used', async (_, code, fail) => {
    const { url, requests } = await apiServer((request) => (request.number < 5 ? fail(request) : { body: [1] }));
    const failure = { code, cannotBeSkipped: true, message: expect.stringContaining('last of 2 attempts') };
    await expect(read(url, { retries: '1' })).rejects.toMatchObject(failure);
    expect((await read(url, { retries: '2' })).items).toEqual([1]);
    expect(requests).toHaveLength(5);
  });

  test.each<[string, (request: Request) => void]>([
    ['silence', () => undefined],
    [
      'a body that trickles for ever',
      ({ response }) => {
        const timer = setInterval(() => response.write(' '), 5);
        response.on('close', () => clearInterval(timer));
      },
    ],
  ])('times out on %s', async (_, answer) => {
    const { url } = await apiServer(answer);
    const failure = { code: 'HTTP_TIMEOUT', message: expect.stringContaining('2 attempts') };
    await expect(read(url, { timeout: '50ms', retries: '1' })).rejects.toMatchObject(failure);
  });

  test.each<[string, RegExp, Answer]>([
    ['HTTP_STATUS', /401 Unauthorized\. Check the credentials.*expired/, { status: 401, body: { error: 'expired' } }],
    ['HTTP_STATUS', /202/, { status: 202, body: [] }],
    ['HTTP_STATUS', /wait of 3600 s/, { status: 429, headers: { 'retry-after': '3600' } }],
    [
      'HTTP_STATUS',
      /wait of 600 s/,
      {
        status: 503,
        headers: { date: 'Mon, 01 Jan 2001 00:00:00 GMT', 'retry-after': 'Mon, 01 Jan 2001 00:10:00 GMT' },
      },
    ],
    ['BAD_RESPONSE', /HTML.*said: Sign in$/, { body: '<!doctype html><title>Sign in</title><p>…' }],
    ['BAD_RESPONSE', /UTF-8/, { body: Buffer.from('["\xe9"]', 'latin1') }],
    ['PAGE_TOO_LARGE', /5000 bytes/, { headers: { 'content-encoding': 'gzip' }, body: gzipSync(' '.repeat(1e6)) }],
  ])('fails at once with %s %s', async (code, message, answer) => {
    const { url, requests } = await apiServer(() => answer);
    const failure = { code, message: expect.stringMatching(message) };
    await expect(read(url, { maxPageBytes: '5000' })).rejects.toMatchObject(failure);
    expect(requests).toHaveLength(1);
  });

  test('gives up on a circle of redirects', async () => {
    const { url } = await apiServer(() => ({ status: 302, headers: { location: '/again' } }));
    await expect(read(url)).rejects.toThrow('redirected more than 10 times');
  });

  test.each([
    ['utf-8', Buffer.from('\ufeff["é"]')],
    ['ISO-8859-1', Buffer.from('["é"]')],
    ['ISO-8859-1', Buffer.from('["é"]', 'latin1')],
    ['utf-16le', Buffer.from('["é"]', 'utf16le')],
  ])('reads a body that is declared as %s', async (charset, body) => {
    const { url } = await apiServer(() => ({ headers: { 'content-type': `text/plain; charset=${charset}` }, body }));
    expect((await read(url)).items).toEqual(['é']);
  });
});

describe('credentials', () => {
  const key = 'k3y+with/odd=chars';
  const secrets = /k3y|t0ken|hunter22|tenant-0815|YW5uOmh1bnRlcjIy/;
  const headers = { 'header.X-Api-Key': 'the-t0ken', 'header.X-Tenant': 'tenant-0815', 'header.Accept-Language': 'de' };
  const withSecrets = (url: string, apiKey = key) =>
    `${url.replace('//', '//ann:hunter22@')}?api_key=${encodeURIComponent(apiKey)}&limit=1`;
  const sent = ({ url, headers: all }: Request) => inspect([url.href, all]);

  test('go with each request to their origin, also where a link leaves them out', async () => {
    const answers: Answer[] = [
      { status: 301, headers: { location: '/v2/orders' } },
      { headers: { link: '<more?page=2>; rel=next' }, body: [1] },
      { body: [2] },
    ];
    const { url, requests } = await apiServer(({ number }) => answers[number - 1]);
    expect((await read(withSecrets(url), headers)).items).toEqual([1, 2]);
    expect(requests.map((request) => request.url.pathname)).toEqual(['/v1/orders', '/v2/orders', '/v2/more']);
    for (const request of requests) {
      expect(request.url.searchParams.get('api_key')).toBe(key);
      expect(request.headers).toMatchObject({ authorization: 'Basic YW5uOmh1bnRlcjIy', 'x-api-key': 'the-t0ken' });
    }
  });

  test.each<[string, (target: string) => Answer]>([
    ['redirect', (location) => ({ status: 307, headers: { location } })],
    ['next link', (target) => ({ headers: { link: `<${target}>; rel=next` }, body: [] })],
  ])('do not follow a %s to another origin, even when it echoes them', async (_, leadTo) => {
    const other = await apiServer(() => ({ body: [1] }));
    const { url } = await apiServer((request) =>
      leadTo(`${other.url.replace('//', '//ann:hunter22@')}${request.url.search}&t=the-t0ken&sig=a%20b`),
    );
    expect((await read(withSecrets(url), headers)).items).toEqual([1]);
    expect(sent(other.requests[0]!)).not.toMatch(secrets);
    expect(other.requests[0]).toMatchObject({ headers: { 'accept-language': 'de' } });
    expect(other.requests[0]!.url.search).toBe('?limit=1&sig=a%20b');
  });

  test('that cannot be taken out of a link to another origin stop the reader', async () => {
    const other = await apiServer(() => ({ body: [1] }));
    const { url } = await apiServer((request) => ({
      status: 302,
      headers: { location: `${other.url}?back=${encodeURIComponent(request.url.href)}` },
    }));
    await expect(read(withSecrets(url))).rejects.toMatchObject({ code: 'UNSAFE_LINK' });
    expect(other.requests).toEqual([]);
  });

  test('are not in a checkpoint, and a restart puts in those of today', async () => {
    const { url, requests } = await apiServer(({ url: own, headers: got, get }) => {
      const back = encodeURIComponent(encodeURIComponent(own.searchParams.get('api_key')!));
      const next = `${own.href}&p=2&pageToken=abc&echo=${got['x-api-key']}&of=${got['x-tenant']}&back=${back}`;
      return { body: { data: [get('p', 1)], next: get('p', 1) === 1 ? next : null } };
    });
    const paging = { pointer: '/data', next: '/next' };
    const { checkpoint } = await read(withSecrets(url), { ...headers, ...paging }, null, 1);
    expect(JSON.stringify(checkpoint)).not.toMatch(secrets);
    const rotated = { ...headers, ...paging, 'header.X-Api-Key': 'new token' };
    expect((await read(withSecrets(url, 'new/key'), rotated, checkpoint)).items).toEqual([2]);
    expect(requests[1]!.url.search).toBe(
      '?api_key=new%2Fkey&limit=1&p=2&pageToken=abc&echo=new%20token&of=tenant-0815&back=new%252Fkey',
    );
  });

  test.each([200, 401, 500])('are not in an error whose body, with status %i, echoes them', async (status) => {
    const { url } = await apiServer(({ url: own, headers: got }) => {
      const echoes = [own.search, key, got.authorization, 'hunter22', got['x-api-key'], got['x-tenant']];
      return { status, body: JSON.stringify({ error: echoes.join(' ') }).replaceAll('/', '\\/') };
    });
    const error = await read(withSecrets(url), { ...headers, retries: '0' }).catch((thrown) => thrown);
    expect(error.message).toContain('********');
    expect(inspect(error, { showHidden: true, depth: 9 })).not.toMatch(secrets);
  });

  test('never leave https', () => {
    const url = 'https://shop.example/orders';
    const credentials = new Credentials(readHttpSettings(new TypedProperties({ url }, 'httpReader')), String);
    expect(credentials.resolve('http://shop.example/orders?page=2', new URL(url)).href).toBe(`${url}?page=2`);
    expect(() => credentials.resolve('http://cdn.example/', new URL(url))).toThrow('not encrypted');
  });

  test('are known by their name, though it has a word of paging in it', async () => {
    const other = await apiServer(() => ({ body: [] }));
    const { url } = await apiServer((request) => ({
      status: 302,
      headers: { location: other.url + request.url.search },
    }));
    await read(`${url}?orders_api_key=the-k3y-1&sort_key=day`);
    expect(other.requests[0]!.url.search).toBe('?sort_key=day');
  });

  test('under a name of their own are listed in secretParameters', async () => {
    const other = await apiServer(() => ({ body: [] }));
    const { url } = await apiServer((request) => ({
      status: 302,
      headers: { location: other.url + request.url.search },
    }));
    await read(`${url}?k=42&day=42`, { secretParameters: 'k' });
    expect(other.requests[0]!.url.search).toBe('?day=42');
  });
});
