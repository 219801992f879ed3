import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { packagePath } from '../../../src/process/package-path.js';
import { databaseUrl, query, uniqueName } from '../../support/database.js';
import { tempFolder } from '../../support/folder.js';
import { readFrom } from '../files/artifact-harness.js';
import { createTable } from '../postgres/tables.js';
import { chunk, element, StepRunner } from '../step-runner.js';
import { apiServer, records } from './api-server.js';

const steps = new StepRunner();

const script = `
  import * as bw from '${pathToFileURL(packagePath('dist/index.js'))}';
  const { options, url, table } = JSON.parse(process.argv[2]);
  const load = bw.defineJob().chunk('load', {
    reader: bw.httpReader({ url, pointer: '/data', next: '/next', header: { 'X-Login': 'the-t0ken' }, retryDelay: '1ms' }),
    writer: [
      bw.postgresWriter({ table }),
      bw.jsonWriter({ path: 'out/all.json' }),
      bw.xmlWriter({ path: 'out/all.xml', element: 'row' }),
    ],
    itemCount: 7,
  });
  const runtime = await bw.createRuntime({ ...options, jobs: { load } });
  const { operator } = runtime;
  const [last] = await operator.listExecutions();
  const foreground = { foreground: true };
  const id = await (last ? operator.restart(last.executionId, {}, foreground) : operator.start('load', {}, foreground));
  process.exitCode = (await operator.waitFor(id)).batchStatus === 'COMPLETED' ? 0 : 1;
  await runtime.close();`;

test('a job that is killed at random gives each item once to a table and two files, and stores no secret', async () => {
  const all = records(500);
  let child: ChildProcess;
  let kill: { page: number; delay: number } | undefined;
  const { url, requests } = await apiServer(({ url: own, get, number }) => {
    const start = get('from', 0);
    const victim = child;
    if (kill && --kill.page === 0) setTimeout(() => victim.kill('SIGKILL'), kill.delay);
    if (number % 5 === 0) return { status: 502, body: `No answer for ${own.href} as the-t0ken` };
    const next = new URL(own);
    next.searchParams.set('from', String(start + 10));
    next.searchParams.set('login', 'the-t0ken');
    return { body: { data: all.slice(start, start + 10), total: 500, next: start < 490 ? next.href : null } };
  });
  const table = await createTable('id int');
  const cwd = tempFolder({ 'run.mjs': script });
  const options = { database: databaseUrl, schema: uniqueName() };
  const argument = JSON.stringify({ options, table, url: `${url}?key=the-k3y-1` });
  const kills = fc.sample(fc.record({ page: fc.integer({ min: 4, max: 8 }), delay: fc.nat(15) }), {
    seed: 19,
    numRuns: 4,
  });
  let output = '';
  for (kill of [...kills, undefined]) {
    child = spawn(process.execPath, ['run.mjs', argument], { cwd });
    const [stdout, stderr, end] = await Promise.all([text(child.stdout!), text(child.stderr!), once(child, 'close')]);
    output += stdout + stderr;
    expect(end, output).toEqual(kill ? [null, 'SIGKILL'] : [0, null]);
  }

  expect(await query(`select id from ${table} order by id`)).toEqual(all);
  expect(JSON.parse(readFileSync(join(cwd, 'out/all.json'), 'utf8'))).toEqual(all);
  const xml = { path: join(cwd, 'out/all.xml'), element: 'row', types: 'id:integer' };
  expect((await readFrom('xmlReader', xml)).items).toEqual(all);
  expect(readdirSync(join(cwd, 'out'))).toEqual(['all.json', 'all.xml']);
  expect(requests.filter(({ get }) => get('from', 0) === 0)).toHaveLength(1);

  const [dump] = await query('select schema_to_xml($1, true, false, $2)::text as text', [options.schema, '']);
  expect(dump!.text).toContain('502 Bad Gateway');
  expect(dump!.text).toContain('leastTotal');
  expect(output + dump!.text).not.toMatch(/t0ken|k3y/);
});

test.each([
  ['a request', undefined],
  ['the wait for a retry', { status: 429, headers: { 'retry-after': '240' } }],
])('a stop ends %s, and a restart goes on with that page', async (_, answer) => {
  let reached = (): void => undefined;
  const waiting = new Promise<void>((resolve) => {
    reached = resolve;
  });
  const { url } = await apiServer(({ number, get }) => {
    if (number !== 2) return { body: records(2).slice(get('page', 0) - 1, get('page', 0)) };
    reached();
    return answer;
  });
  const written: unknown[] = [];
  const reader = element('reader', 'httpReader', { url: `${url}?page=1`, pageParameter: 'page', timeout: '1h' });
  const executionId = await steps.start(chunk(1, reader, steps.writerInto(written)));
  await waiting;
  const stopped = await steps.stop(executionId);
  expect([stopped.batchStatus, (await steps.restart(stopped)).batchStatus]).toEqual(['STOPPED', 'COMPLETED']);
  expect(written).toEqual(records(2));
});

test('a retry comes no sooner than Retry-After says', async () => {
  const times: number[] = [];
  const { url } = await apiServer(() =>
    times.push(performance.now()) === 1 ? { status: 429, headers: { 'retry-after': '1' } } : { body: [] },
  );
  await readFrom('httpReader', { url, retryDelay: '1ms' });
  expect(times[1]! - times[0]!).toBeGreaterThan(990);
});

test('a page that fails is not skipped, whatever the step may skip', async () => {
  const { url } = await apiServer(({ number }) =>
    number === 2 ? { status: 400 } : { body: number < 4 ? [number] : [] },
  );
  const skips = '<skippable-exception-classes><include class="java.lang.Exception"/></skippable-exception-classes>';
  const reader = element('reader', 'httpReader', { url: `${url}?page=1`, pageParameter: 'page' });
  expect(await steps.run(chunk(1, reader, steps.writerInto([]), skips))).toMatchObject({
    batchStatus: 'FAILED',
    error: { code: 'HTTP_STATUS' },
  });
});

test('long numbers reach a table with their digits and their type', async () => {
  const doc = '{"n": 9007199254740993, "s": "9007199254740993"}';
  const { url } = await apiServer(() => ({ body: `[{"amount": 99999999999999.99, "doc": ${doc}}]` }));
  const table = await createTable('amount numeric, doc jsonb');
  await steps.complete(
    chunk(5, element('reader', 'httpReader', { url }), element('writer', 'postgresWriter', { table })),
  );
  expect(await query(`select amount::text, doc::text from ${table}`)).toEqual([{ amount: '99999999999999.99', doc }]);
});
