import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv } from 'ajv';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { query } from '../support/database.js';
import { until } from '../support/until.js';
import { listen, testServer, type Sent } from './test-server.js';

const json = { 'content-type': 'application/json' };
const xml = { 'content-type': 'application/xml' };
const start = 'POST /api/jobs/greet/executions';

const refusals: [request: string, sent: Sent, status: number, detail: RegExp][] = [
  ['GET /nothing', {}, 404, /no GET \/nothing/],
  ['GET /api/executions/7', {}, 404, /no execution 7/],
  ['GET /api/executions/99999999999999999999', {}, 404, /no execution/],
  ['GET /api/executions/7/rejects.csv', {}, 404, /no execution 7/],
  ['GET /api/jobs/gret/executions', {}, 404, /Did you mean "greet"/],
  ['POST /api/jobs/gret/executions', {}, 404, /Did you mean "greet"/],
  ['POST /api/jobs/broken/executions', {}, 400, /broken.xml:1: .*"missing"/],
  ['GET /api/executions/seven', {}, 400, /id must be of type integer/],
  ['GET /api/executions?stauts=FAILED', {}, 400, /Did you mean "status"/],
  ['GET /api/executions?status=LOST', {}, 400, /one of STARTING/],
  ['GET /api/executions?limit=1001', {}, 400, /limit must be <= 1000/],
  ['GET /api/executions?since=2027-02-30', {}, 400, /since must be/],
  ['GET /api/timers/%00', {}, 400, /id is not valid/],
  ['GET /api/timers/%ff', {}, 400, /url/],
  ['GET /api/jobs', { headers: { large: 'x'.repeat(20_000) } }, 431, /headers/],
  [
    start,
    { body: '{"parameters": {"password": hush}}', headers: json },
    400,
    /^The body is not valid JSON[ a-z0-9]*\.$/,
  ],
  [start, { body: Buffer.from('{"parameters":{"a":"å"}}', 'latin1'), headers: json }, 400, /not valid utf-8/],
  [start, { body: { parameter: {} } }, 400, /Did you mean "parameters"/],
  [start, { body: { parameters: { a: {} } } }, 400, /parameters.a must be of type string/],
  [start, { body: [] }, 400, /body must be of type object/],
  [start, { body: '<a/>', headers: xml }, 415, /application\/json/],
  [start, { body: { parameters: { a: 'x'.repeat(8_000_000) } } }, 413, /1048576 bytes/],
  [start, { body: 'x'.repeat(2_000_000), headers: { ...json, 'transfer-encoding': 'chunked' } }, 413, /1048576 bytes/],
  ['POST /api/timers', { body: `${'['.repeat(50_000)}${']'.repeat(50_000)}`, headers: json }, 400, /nest/],
  ['POST /api/timers', { body: '<timer id="a">', headers: xml }, 400, /timer/],
  ['POST /api/timers', { body: { job: 'greet', schedule: { cron: 5 } } }, 400, /schedule.cron must be of type string/],
  ['POST /api/timers', { body: { job: 'greet', schedule: { cron: '0 0 30 2 *' } } }, 400, /./],
  ['POST /api/timers', { body: { job: 'gret', schedule: { in: '1h' } } }, 400, /Did you mean "greet"/],
  ['POST /api/purge', {}, 400, /needs "olderThan"/],
  ['POST /api/purge', { body: { olderThan: '1d', dryrun: true } }, 400, /Did you mean "dryRun"/],
];

describe('errors', () => {
  it('says what is wrong with each bad request, as problem+json', async () => {
    const { send } = await testServer({}, { start: false });
    for (const [request, sent, status, detail] of refusals) {
      const [method = '', path = ''] = request.split(' ');
      const answer = await send(method, path, sent);
      expect.soft(answer.json, request).toMatchObject({ status, detail: expect.stringMatching(detail) });
      expect
        .soft([answer.status, answer.headers['content-type']?.split(';')[0]])
        .toEqual([status, 'application/problem+json']);
    }
  });

  it('keeps the cause of an internal error to itself', async () => {
    const { get, schema } = await testServer({}, { start: false });
    await query(`drop table ${schema}.job_execution cascade`);
    const { json: problem, text } = await get('/api/executions');
    expect(problem).toMatchObject({ status: 500, code: 'INTERNAL_ERROR' });
    expect(text).not.toMatch(/job_execution|\.ts/);
  });

  it('answers any damaged body or query without an internal error', async () => {
    const { send, get } = await testServer({}, { start: false });
    const timer = {
      job: 'greet',
      schedule: { calendar: { hour: '2' } },
      parameters: { a: 'b' },
      retry: 2,
      deadline: '2h',
    };
    const texts = [
      [JSON.stringify(timer), json],
      ['<timer job="greet" retry="2"><schedule hour="2"/><parameter name="a" value="b"/></timer>', xml],
    ] as const;
    const damaged = fc
      .tuple(fc.constantFrom(...texts), fc.nat(100), fc.nat(4), fc.string({ unit: 'binary-ascii', maxLength: 3 }))
      .map(([[text, headers], at, cut, added]) => ({
        body: text.slice(0, at) + added + text.slice(at + cut),
        headers,
      }));
    const mistyped = fc
      .tuple(fc.constantFrom(...Object.keys(timer), 'id', 'info', 'start', 'businessCalendar'), fc.jsonValue())
      .map(([name, value]) => ({ body: { ...timer, [name]: value } }));
    const filter = fc.constantFrom(
      'executions?since',
      'executions?before',
      'occurrences?since',
      'occurrences?until',
      'alerts?since',
      'timers?search',
      'check?grace',
    );
    const value = fc.oneof(fc.string({ unit: 'binary-ascii' }), fc.stringMatching(/^\d{1,22}[dh]?$|^\d{4}-\d\d-\d\d$/));
    await fc.assert(
      fc.asyncProperty(fc.oneof(damaged, mistyped), filter, value, async (sent, filter, value) => {
        expect((await send('POST', '/api/timers', sent)).status).toBeOneOf([201, 400, 409]);
        expect((await get(`/api/${filter}=${encodeURIComponent(value)}`)).status).toBeOneOf([200, 400]);
      }),
      { seed: 7, numRuns: 150 },
    );
  });

  it('bounds the event streams, and frees the place of one that is closed', async () => {
    const { server, get } = await testServer({}, { start: false });
    const first = await fetch(`${server.url}/api/events`);
    await Promise.all(Array.from({ length: 199 }, () => listen(server.url)));
    expect((await get('/api/events')).json).toMatchObject({ status: 503, code: 'TOO_MANY_STREAMS' });
    await first.body?.cancel();
    await until(async () => (await listen(server.url)).response.ok);
  });
});

describe('the OpenAPI document', () => {
  it('is valid, and has every field of what each route answers', async () => {
    const { get, run, runtime } = await testServer();
    await run('greet', { fail: 'yes' });
    await runtime.timers.create({ id: 't', job: 'greet', schedule: { cron: '0 2 * * *' }, retry: 1, deadline: '2h' });
    await runtime.timers.fire('t');
    const { json: document, text } = await get('/api/openapi.json');
    expect(await new Validator().validate(JSON.parse(text))).toEqual({ valid: true });

    // The document allows for fields of later versions. Here one that it lacks is an error.
    const strict = JSON.parse(text, (_key, value) =>
      value?.properties && value.type === 'object' ? { ...value, additionalProperties: false } : value,
    );
    const ajv = new Ajv({ strict: false, validateFormats: false });
    let checked = 0;
    for (const path of Object.keys(document.paths)) {
      const schema = strict.paths[path].get?.responses[200].content['application/json']?.schema;
      if (!schema) continue;
      const answer = await get(path.replace('{name}', 'greet').replace('timers/{id}', 'timers/t').replace('{id}', '1'));
      ajv.validate({ ...schema, components: strict.components }, answer.json);
      expect.soft(ajv.errors, path).toBeNull();
      checked++;
    }
    expect(checked).toBeGreaterThan(20);
  });
});
