import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { packagePath } from '../../../src/process/package-path.js';
import { databaseUrl, query, uniqueName } from '../../support/database.js';
import { tempFolder } from '../../support/folder.js';
import { pgBouncerSkip, startPgBouncer } from '../../support/pgbouncer.js';
import { jobXml, properties, testRuntime } from '../../support/runtime.js';
import { TcpProxy } from '../../support/tcp-proxy.js';
import { until } from '../../support/until.js';
import { chunk, element, type Properties } from '../step-runner.js';
import { tablesIn } from './loads.js';
import { createTable, rowsOf } from './tables.js';

/** Starts or restarts the job, and dies a moment after an item, or after the step's listeners, when the swap begins. */
const script = `
  import { createRuntime } from '${pathToFileURL(packagePath('dist/index.js'))}';
  const { options, kill } = JSON.parse(process.argv[2]);
  const die = () => setTimeout(() => process.kill(process.pid, 'SIGKILL'), kill.delay);
  let items = 0;
  const killer = {
    processItem(item) {
      if (++items === kill?.item) die();
      return item;
    },
    afterStep: () => void (kill && !kill.item && die()),
  };
  const runtime = await createRuntime({ ...options, artifactFactory: (ref) => (ref === 'killer' ? killer : undefined), logger: false });
  const { operator } = runtime;
  const [last] = await operator.listExecutions();
  const foreground = { foreground: true };
  if (last?.batchStatus !== 'COMPLETED') {
    await operator.waitFor(await (last ? operator.restart(last.executionId, {}, foreground) : operator.start('load', {}, foreground)));
  }
  const executions = await operator.listExecutions();
  const rejects = await Promise.all(executions.map((each) => operator.getRejects(each.executionId)));
  const rejected = rejects.flat().map(({ item }) => item.id).sort((a, b) => a - b);
  console.log(JSON.stringify({ status: executions[0].batchStatus, error: executions[0].error, rejected }));
  await runtime.close();`;

const rows = 1500;
const ids = Array.from({ length: rows }, (_, index) => index + 1);
const bad = ids.filter((id) => id % 97 === 0);
const source = { query: `select generate_series(1, ${rows}) as id, 'new' as version`, key: 'id' };
const amidChunks = fc.record({ item: fc.integer({ min: 101, max: 300 }), delay: fc.integer({ min: 0, max: 6 }) });
const aroundSwap = fc.record({ delay: fc.integer({ min: 0, max: 200 }) });
const allOld = `old ${rows - bad.length}`;
const allNew = `new ${rows - bad.length}`;
const done = { status: 'COMPLETED', error: null, rejected: bad };

/** A table that counts its swaps and each row's updates, with a reader that notes each state that it sees. */
async function watchedTable() {
  const schema = uniqueName();
  const table = `${schema}.t`;
  await query(`create schema ${schema}; create table ${schema}.swaps (n int);
    create table ${table} (id int check (id % 97 > 0), version text, updates int default 0);
    insert into ${table} select id, 'old' from generate_series(1, ${rows}) as id where id % 97 > 0;
    create function ${schema}.swap() returns trigger language plpgsql as $$
      begin insert into ${schema}.swaps values (1); return null; end $$;
    create trigger swap after delete on ${table} execute function ${schema}.swap();
    create function ${schema}.up() returns trigger language plpgsql as $$
      begin new.updates = old.updates + 1; return new; end $$;
    create trigger up before update on ${table} for each row execute function ${schema}.up()`);
  const seen: string[] = [];
  const look = async () => {
    const counts = await query(`select version, count(*) from ${table} group by 1 order by 1`);
    const state = counts.map(({ version, count }) => `${version} ${count}`).join();
    if (state !== seen.at(-1)) seen.push(state);
  };
  let isWatching = true;
  await look();
  const watching = (async () => {
    while (isWatching) await look().then(() => sleep(5));
  })();
  const end = async () => {
    isWatching = false;
    await watching;
    await look();
    const swaps = (await query(`table ${schema}.swaps`)).length;
    return { seen, swaps, tables: (await tablesIn(schema)).sort() };
  };
  onTestFinished(() => {
    isWatching = false;
    return watching;
  });
  return { table, end };
}

const replacedOnce = { seen: [allOld, allNew], swaps: 1, tables: ['swaps', 't'] };

function stepOf(writer: Properties, { partitioned = false, killer = true } = {}) {
  const range = partitioned && { from: "#{partitionPlan['from']}", to: "#{partitionPlan['to']}" };
  const body = chunk(
    50,
    element('reader', 'postgresReader', { ...source, ...range }),
    killer ? element('processor', 'killer') : '',
    element('writer', 'postgresWriter', { onError: 'reject', mode: 'replace', ...writer }),
  );
  const mapper = element('mapper', 'keyRangeMapper', { ...source, partitions: 3 });
  const listeners = killer ? `<listeners>${element('listener', 'killer')}</listeners>` : '';
  const settings = properties({ 'batchwright.pipeline': 'true' });
  return `<step id="load">${settings}${listeners}${body}${partitioned ? `<partition>${mapper}</partition>` : ''}</step>`;
}

function processesOf(step: string, database = databaseUrl) {
  const cwd = tempFolder({ 'run.mjs': script, 'jobs/load.xml': jobXml('load', step) });
  const options = { database, schema: uniqueName(), datasources: { other: databaseUrl } };
  /** Gives what the process printed, or null if it was killed first. */
  return async (kill?: object, killWhen?: Promise<void>): Promise<unknown> => {
    const child = spawn(process.execPath, ['run.mjs', JSON.stringify({ options, kill })], { cwd });
    void killWhen?.then(() => child.kill('SIGKILL'));
    const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
    expect(stderr).toBe('');
    return JSON.parse(stdout || 'null');
  };
}

describe.each([
  ["the repository's database", '', 1901],
  ['a datasource', 'other', 1902],
])('in %s', (_, datasource, seed) => {
  it.each([false, true])('replaces once and at once, wherever it is killed (partitioned: %s)', async (partitioned) => {
    const { table, end } = await watchedTable();
    const run = processesOf(stepOf({ table, datasource }, { partitioned }));
    const sampling = { seed: seed + 10 * Number(partitioned), numRuns: 2 };
    for (const kill of fc.sample(amidChunks, sampling)) expect(await run(kill)).toBeNull();
    for (const kill of fc.sample(aroundSwap, sampling)) await run(kill);
    expect(await run()).toEqual(done);
    expect(await end()).toEqual(replacedOnce);
  });

  it('updates each row once, a chunk at a time, wherever it is killed', async () => {
    const { table, end } = await watchedTable();
    const run = processesOf(stepOf({ table, datasource, mode: 'update', key: 'id' }));
    for (const kill of fc.sample(amidChunks, { seed, numRuns: 3 })) expect(await run(kill)).toBeNull();
    expect(await run()).toEqual(done);
    expect(await query(`select distinct version, updates from ${table}`)).toEqual([{ version: 'new', updates: 1 }]);
    const good = rows - bad.length;
    const afterChunks = ids.filter((id) => id % 50 === 0 && id < rows).map((id) => id - Math.floor(id / 97));
    const whole = [allOld, ...afterChunks.map((count) => `new ${count},old ${good - count}`), allNew];
    expect(whole).toEqual(expect.arrayContaining((await end()).seen));
  });

  it('does not swap again when it is killed between the swap and the end of the step', async () => {
    const { table, end } = await watchedTable();
    const proxy = await TcpProxy.to(databaseUrl);
    onTestFinished(() => proxy.close());
    const run = processesOf(stepOf({ table, datasource }), proxy.url);
    expect(await run(undefined, proxy.cutAt(/true_exit_status = /, 'before'))).toBeNull();
    expect(await query(`select distinct version from ${table}`)).toEqual([{ version: 'new' }]);
    expect(await run()).toEqual(done);
    expect(await end()).toEqual(replacedOnce);
  });

  it('does not take the new rows for further items, when it replaces a table from itself', async () => {
    const table = await createTable('id int primary key', 'insert into $table values (1), (2)');
    const proxy = await TcpProxy.to(databaseUrl);
    onTestFinished(() => proxy.close());
    const body = chunk(
      50,
      element('reader', 'postgresReader', { query: `select id + 10 as id from ${table}`, key: 'id' }),
      element('writer', 'postgresWriter', { table, datasource, mode: 'replace' }),
    );
    const run = processesOf(`<step id="load">${body}</step>`, proxy.url);
    expect(await run(undefined, proxy.cutAt(/true_exit_status = /, 'before'))).toBeNull();
    expect(await run()).toMatchObject({ status: 'FAILED', error: { code: 'ALREADY_REPLACED' } });
    expect(await rowsOf(table)).toEqual(['(11)', '(12)']);
  });

  it.each(['before', 'after'] as const)('swaps once when the connection breaks %s its commit', async (moment) => {
    const { table, end } = await watchedTable();
    const proxy = await TcpProxy.to(databaseUrl);
    onTestFinished(() => proxy.close());
    const jobs = { load: stepOf({ table, datasource }, { killer: false }) };
    const { run } = await testRuntime({ jobs, database: proxy.url, datasources: { other: proxy.url } });
    const cut = new Promise((resolve) => {
      proxy.before(/Swapped in/, () => resolve(proxy.cutAt(datasource ? /select; commit/ : /save_checkpoint/, moment)));
    });
    const [execution] = await Promise.all([run('load'), cut]);
    expect([execution.batchStatus, await end()]).toEqual(['COMPLETED', replacedOnce]);
  });

  it('commits no swap for an owner that has lost the step meanwhile', async () => {
    const { table, end } = await watchedTable();
    const jobs = { load: stepOf({ table, datasource }, { killer: false }) };
    const { operator, schema } = await testRuntime({ jobs, datasources: { other: databaseUrl } });
    const gate = `hashtext('${table}')`;
    await query(`create table ${table}_gate (); create function ${table}_wait() returns trigger language plpgsql as $$
        begin
          perform pg_advisory_xact_lock(${gate});
          while not exists (select from ${table}_gate) loop perform pg_sleep(0.02); end loop;
          return null;
        end $$;
      create trigger wait before delete on ${table} execute function ${table}_wait()`);
    const id = await operator.start('load', {}, { foreground: true });
    await until(async () => !(await query(`select pg_try_advisory_xact_lock(${gate}) as free`))[0].free);
    // Only the epoch moves, as for an owner whose connections nobody could end.
    await query(`update ${schema}.step_execution set epoch = epoch + 1; insert into ${table}_gate default values`);
    expect((await operator.waitFor(id)).batchStatus).toBe('FAILED');
    expect(await end()).toMatchObject({ seen: [allOld], swaps: 0 });
  });

  it('replaces behind a pooler', async ({ skip }) => {
    if (pgBouncerSkip) skip(pgBouncerSkip);
    const { table, end } = await watchedTable();
    const bouncer = await startPgBouncer(databaseUrl);
    onTestFinished(() => bouncer.stop());
    const jobs = { load: stepOf({ table, datasource }, { killer: false, partitioned: true }) };
    const { run } = await testRuntime({ jobs, database: bouncer.url, datasources: { other: bouncer.url } });
    expect([(await run('load')).error, await end()]).toEqual([null, replacedOnce]);
  });
});
