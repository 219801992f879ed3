import { createRequire } from 'node:module';
import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createTestRuntime } from 'batchwright/testing';
import { Logger, run as runGraphileWorker } from 'graphile-worker';
import pg from 'pg';
import { expect } from 'vitest';
import { createDatabase, databaseUrl } from '../support/database.js';
import { writeFiles } from '../support/folder.js';
import { pgBouncerSkip, startPgBouncer } from '../support/pgbouncer.js';
import { databaseWith } from '../support/postgres-settings.js';
import { jobXml, properties } from '../support/runtime.js';
import { until } from '../support/until.js';
import { chunk, type Cluster, oneToTen, test } from '../worker/cluster.js';

const retryable = '<retryable-exception-classes><include class="java.lang.Exception"/></retryable-exception-classes>';
const skippable = retryable.replaceAll('retryable', 'skippable');
const sqlStep = (id: string, sql: string, attributes = '') =>
  `<step id="${id}" ${attributes}><batchlet ref="sqlBatchlet">${properties({ sql })}</batchlet></step>`;

/** pg as a host application has it when it depends on another version: the same code, with other classes. */
function anotherPg(): typeof pg {
  const require = createRequire(import.meta.url);
  const loaded = Object.entries(require.cache).filter(([path]) => /node_modules.pg/.test(path));
  for (const [path] of loaded) delete require.cache[path];
  const copy = require('pg');
  Object.assign(require.cache, Object.fromEntries(loaded));
  return copy;
}

/** Keeps the checkpoints locked for a while, from the moment when each job is about to commit a chunk. */
async function stallCommits(cluster: Cluster, url: string, start: () => Promise<number[]>, points: string[]) {
  const releases = points.map((point) => cluster.trap(point, 'wait'));
  const ids = await start();
  for (const point of points) await cluster.reached(point);
  const holder = new pg.Client(url);
  await holder.connect();
  await holder.query(`begin; lock ${cluster.schema}.step_execution in exclusive mode`);
  for (const release of releases) release();
  await sleep(1500);
  await holder.end();
  return ids;
}

const impatientUrls = {
  query_timeout: 'query_timeout=1000',
  lock_timeout: 'lock_timeout=100',
  statement_timeout: 'statement_timeout=1000',
};
for (const [name, parameter] of Object.entries(impatientUrls)) {
  test(`a commit that outlasts ${name} is neither lost, doubled nor skipped`, async ({ cluster }) => {
    const writer = '<writer ref="Insert"/>';
    await cluster.setUp({ retry: { body: chunk(writer + retryable) }, skip: { body: chunk(writer + skippable) } });
    const database = `${databaseUrl}${databaseUrl.includes('?') ? '&' : '?'}${parameter}`;
    const pool = new (anotherPg().Pool)({ connectionString: database });
    expect(pool).not.toBeInstanceOf(pg.Pool);
    cluster.defer(() => pool.end());
    await cluster.join({ database: pool });
    const start = async () => [
      await cluster.operator.start('retry'),
      await cluster.operator.start('skip'),
      await cluster.operator.start('skip', { tag: 'remote', datasource: 'other' }),
    ];
    const tags = ['retry', 'skip', 'remote'];
    const ids = await stallCommits(
      cluster,
      databaseUrl,
      start,
      tags.map((tag) => `${tag}.wrote4`),
    );
    for (const id of ids) expect((await cluster.outcomes(id)).at(-1)).toBe('COMPLETED');
    for (const tag of tags) expect(await cluster.rows(tag), tag).toEqual(oneToTen);
  });
}

test('a write that outlasts query_timeout is done again, and neither fails its step nor is skipped', async ({
  cluster,
}) => {
  await cluster.setUp({ plain: {}, skip: { body: chunk(`<writer ref="Insert"/>${skippable}`) } });
  const database = `${databaseUrl}${databaseUrl.includes('?') ? '&' : '?'}${impatientUrls.query_timeout}`;
  await cluster.join({ database, datasources: { other: database } });
  const holder = new pg.Client(databaseUrl);
  await holder.connect();
  await holder.query(`begin; lock ${cluster.schema}.target`);
  const ids = [
    await cluster.operator.start('plain'),
    await cluster.operator.start('skip'),
    await cluster.operator.start('plain', { tag: 'remote', datasource: 'other' }),
  ];
  const waiting = `select from pg_locks where not granted and relation = '${cluster.schema}.target'::regclass`;
  await until(async () => (await holder.query(waiting)).rowCount! >= ids.length);
  await sleep(1300);
  await holder.end();
  for (const id of ids) expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  for (const tag of ['plain', 'skip', 'remote']) expect(await cluster.rows(tag), tag).toEqual(oneToTen);
});

test('setting the schema up leaves the application’s own graphile-worker running', async ({ cluster }) => {
  const connectionString = await createDatabase();
  const ran: unknown[] = [];
  const taskList = { mail: (payload: unknown) => void ran.push(payload) };
  const logger = new Logger(() => () => {});
  const runner = await runGraphileWorker({ connectionString, taskList, logger, noHandleSignals: true, crontab: '' });
  cluster.defer(() => runner.stop());
  await runner.addJob('mail', { n: 1 });
  await until(() => ran.length === 1);
  await cluster.setUp({}, connectionString);
  await runner.addJob('mail', { n: 2 });
  await until(() => ran.length === 2);
  expect(process.exitCode).toBeUndefined();
});

test('a pool that connects through its stream option recovers lost work and enforces timeouts', async ({ cluster }) => {
  const job = { 'batchwright.timeout': '200ms', 'batchwright.timeoutGrace': '1ms' };
  await cluster.setUp({ load: {}, slow: { job } });
  const release = cluster.trap('load.wrote4', 'wait');
  const victim = cluster.spawn({ LEASE: '2s' });
  const id = await cluster.operator.start('load');
  await cluster.reached('load.wrote4');
  victim.signal('SIGSTOP');

  const [real, decoy] = [await cluster.proxy(), await cluster.proxy()];
  let strays = 0;
  decoy.before(/./, () => strays++);
  const stream = () => {
    const socket = new Socket();
    const port = Number(new URL(real.url).port);
    return Object.assign(socket, { connect: () => Socket.prototype.connect.call(socket, port, '127.0.0.1') });
  };
  const pool = new pg.Pool({ connectionString: decoy.url, stream });
  cluster.defer(() => pool.end());
  await cluster.join({ database: pool, lease: '2s' });
  // Not through the client, which would recover the work itself.
  await until(async () => (await cluster.sql('select from $schema.job_execution where resumed_by is not null')).length);
  release();
  expect(await cluster.outcomes(id)).toEqual(['FAILED worker-lost', 'COMPLETED']);
  expect(await cluster.rows('load')).toEqual(oneToTen);
  cluster.trap('slow.read1', 'hang');
  expect(await cluster.outcomes(await cluster.operator.start('slow'))).toEqual(['FAILED timeout']);
  expect(strays).toBe(0);
});

test('a LATIN1 database keeps errors and rejects whole, and sets aside the row that it cannot hold', async ({
  cluster,
}) => {
  await cluster.setUp({}, await databaseWith(databaseUrl, { encoding: 'LATIN1' }));
  await cluster.sql('create table people (name text)');
  const reader = `<reader ref="csvReader">${properties({ path: `${cluster.folder}/in.csv` })}</reader>`;
  const writer = `<writer ref="postgresWriter">${properties({ table: 'people', onError: 'reject' })}</writer>`;
  writeFiles(cluster.folder, {
    'in.csv': 'name\nZoë\nŁukasz\n',
    'jobs/Fail.js': `export default class { process() { throw new Error('“12 €” → refused'); } }`,
    'jobs/names.xml': jobXml(
      'names',
      `<step id="a" next="b"><chunk>${reader}${writer}</chunk></step><step id="b"><batchlet ref="Fail"/></step>`,
    ),
  });
  const { operator } = await cluster.join();
  const id = await operator.start('names');
  expect((await operator.waitFor(id)).error?.message).toBe('“12 €” → refused');
  expect(await operator.getRejects(id)).toMatchObject([{ item: { name: 'Łukasz' } }]);
  expect(await cluster.sql('select name from people')).toEqual([{ name: 'Zoë' }]);
});

test('under serializable, a batchlet’s own transaction keeps that level, and its progress does not fail it', async ({
  cluster,
}) => {
  await cluster.setUp(
    { own: { body: '<batchlet ref="own"/>' } },
    await databaseWith(databaseUrl, { database: { default_transaction_isolation: 'serializable' } }),
  );
  const hasProgress = async () =>
    (await cluster.sql('select from $schema.step_execution where progress is not null')).length;
  const { operator } = await cluster.join({
    artifactFactory: (_ref, { db, progress }) => ({
      process: () =>
        db.transaction(async () => {
          const { rows } = await db.query(`select current_setting('transaction_isolation') as level`);
          progress(1, 2);
          await until(hasProgress);
          return rows[0].level;
        }),
    }),
  });
  expect((await operator.waitFor(await operator.start('own'))).steps).toMatchObject([{ exitStatus: 'serializable' }]);
});

test('a wait for a job that damages the schema ends with an error', async ({ cluster }) => {
  await cluster.setUp({});
  writeFiles(cluster.folder, {
    'jobs/harm.xml': jobXml('harm', sqlStep('only', `drop table ${cluster.schema}.alert cascade`)),
  });
  const { operator } = await cluster.join();
  // Recovery may come first and queue a successor, whose end cannot be recorded either.
  await expect(cluster.history(await operator.start('harm'))).rejects.toMatchObject({ code: 'SCHEMA_DAMAGED' });
});

test('behind PgBouncer, the settings reach each transaction and the test kit refuses to run', async ({
  cluster,
  skip,
}) => {
  if (pgBouncerSkip) skip(pgBouncerSkip);
  const direct = await databaseWith(databaseUrl, { database: { synchronous_commit: 'off', datestyle: 'German' } });
  const bouncer = await startPgBouncer(direct);
  cluster.defer(bouncer.stop);
  await cluster.setUp({}, bouncer.url);
  const steps = [
    sqlStep('drop', 'drop table if exists alert cascade', 'next="make"'),
    sqlStep('make', `create table alert as select current_setting('synchronous_commit') as setting`, 'next="vacuum"'),
    sqlStep('vacuum', 'vacuum alert'),
  ];
  writeFiles(cluster.folder, { 'jobs/tidy.xml': jobXml('tidy', steps.join('')) });
  const { operator } = await cluster.join({ schema: new URL(direct).username });
  const { batchStatus, endTime } = await operator.waitFor(await operator.start('tidy'));
  expect([batchStatus, endTime!.getFullYear()]).toEqual(['COMPLETED', new Date().getFullYear()]);
  expect(await cluster.sql('select setting from public.alert')).toEqual([{ setting: 'on' }]);

  await expect(createTestRuntime({ projectDir: cluster.folder, database: bouncer.url })).rejects.toMatchObject({
    code: 'TEST_DATABASE_NOT_ISOLATED',
  });
});
