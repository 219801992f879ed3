import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../../src/process/package-path.js';
import { createDatabase } from '../support/database.js';
import { installTarball, linkPackages, tsc } from '../support/installed-package.js';
import { until } from '../support/until.js';

const cwd = mkdtempSync(join(tmpdir(), 'bw-nest-'));
let withoutNest: string;

beforeAll(async () => {
  cpSync(packagePath('test/nestjs/application'), cwd, { recursive: true });
  writeFileSync(join(cwd, 'package.json'), '{ "type": "commonjs" }');
  await installTarball(cwd, ['@types/node']);
  const script = "['', '/server', '/testing'].map((entry) => Object.keys(require('batchwright' + entry))).join()";
  withoutNest = (await promisify(execFile)(process.execPath, ['-p', script], { cwd })).stdout;
  linkPackages(cwd, ['@nestjs/common', '@nestjs/core', 'reflect-metadata', 'rxjs']);
  expect(await tsc(cwd)).toBe('');
}, 300_000);

afterAll(() => rmSync(cwd, { recursive: true }));

async function openDatabase() {
  const url = await createDatabase();
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(`
    create table notes (text text); create table numbers (n integer); create table pace as select 1.0 as seconds`);
  return { url, column: async (text: string) => (await client.query({ text, rowMode: 'array' })).rows.flat() };
}

async function startApplication(url: string) {
  const child = fork('dist/main.js', { cwd, env: { APP_DATABASE: url }, execArgv: [], stdio: 'pipe' });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (text) => (output += text));
  const closed = once(child, 'close');
  const answer = () => Promise.race([once(child, 'message'), closed.then(() => Promise.reject(new Error(output)))]);
  await answer();
  return {
    ask: (request: object) => (child.send(request), answer()),
    async stop() {
      child.kill('SIGTERM');
      const [, signal] = await closed;
      return { signal, output };
    },
  };
}

test('the other entry points load without NestJS', () => {
  expect(withoutNest).toMatch(/createRuntime.*createTestRuntime/);
});

test.each(['node16', 'nodenext'])(
  'the application type-checks as CommonJS under %s too',
  { timeout: 120_000 },
  async (module) => expect(await tsc(cwd, '--noEmit', '--module', module)).toBe(''),
);

test('two instances fire a nightly timer once each night, and its step gets a service', async () => {
  const { url, column } = await openDatabase();
  const instances = await Promise.all([startApplication(url), startApplication(url)]);

  // Each has a clock of its own, so neither may get a night ahead of the other.
  for (const nights of [1, 2]) {
    await Promise.all(instances.map(({ ask }) => ask({ advance: '1d' })));
    await until(async () => (await column(`select text from notes where text like 'reported%'`)).length >= nights);
  }

  for (const { stop } of instances) expect(await stop()).toEqual({ signal: 'SIGTERM', output: '' });
  expect(await column('select text from notes order by text')).toEqual([
    'fired for 2030-01-02',
    'fired for 2030-01-03',
    'reported 2030-01-02',
    'reported 2030-01-03',
  ]);
});

test("at SIGTERM a running job is handed over before the application's pool ends", async () => {
  const { url, column } = await openDatabase();
  await column('update pace set seconds = 0.2');
  const first = await startApplication(url);
  await first.ask({ start: 'count' });
  await until(async () => (await column('select n from numbers')).length > 0);

  const { output } = await first.stop();
  expect(JSON.parse(output).msg).toBe('interrupted (handover), and resumed as execution 2');
  await column('update pace set seconds = 0');
  await startApplication(url);

  const statuses = () => column('select batch_status from batchwright.job_execution order by id');
  await until(async () => (await statuses()).includes('COMPLETED'));
  expect(await statuses()).toEqual(['STOPPED', 'COMPLETED']);
  expect(await column('select n from numbers order by n')).toEqual(Array.from({ length: 500 }, (_, at) => at + 1));
});
