import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { expect } from 'vitest';
import { databaseUrl } from '../support/database.js';
import { pgBouncerSkip, startPgBouncer } from '../support/pgbouncer.js';
import { databaseWith } from '../support/postgres-settings.js';
import { properties } from '../support/runtime.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { until } from '../support/until.js';
import { batchlet, oneToTen, test } from '../worker/cluster.js';
import { serverFor } from './servers.js';

for (const way of ['directly', 'behind PgBouncer']) {
  test(`${way}, jobs, timers and notifications go on after every open connection falls silent`, async ({
    cluster,
    skip,
  }) => {
    if (way !== 'directly' && pgBouncerSkip) skip(pgBouncerSkip);
    await cluster.setUp({ load: {}, tick: { body: batchlet } });
    const bouncer = way === 'directly' ? undefined : await startPgBouncer(databaseUrl);
    if (bouncer) cluster.defer(bouncer.stop);
    const proxy = await TcpProxy.to(bouncer?.url ?? databaseUrl);
    cluster.defer(() => proxy.close());
    const worker = await cluster.join({ database: proxy.url, datasources: { other: proxy.url }, lease: '8s' });
    const points = ['load.wrote4', 'remote.wrote4', 'idle.read5'];
    const releases = points.map((point) => cluster.trap(point, 'wait'));
    const ids = [
      await cluster.operator.start('load'),
      await cluster.operator.start('load', { tag: 'remote', datasource: 'other' }),
      await cluster.operator.start('load', { tag: 'idle' }),
    ];
    for (const point of points) await cluster.reached(point);
    const changes: unknown[] = [];
    worker.changes.subscribe((change) => changes.push(change.kind));

    proxy.silence();
    for (const release of releases) release();
    await cluster.client.timers.create({ id: 'tick', job: 'tick', schedule: { every: '1s' } });
    for (const id of ids) expect((await cluster.outcomes(id)).at(-1)).toBe('COMPLETED');
    for (const tag of ['load', 'remote', 'idle']) expect(await cluster.rows(tag), tag).toEqual(oneToTen);
    await cluster.reached('tick.work', 2);
    await until(() => changes.includes(bouncer ? 'unknown' : 'execution'));
    await until(async () => (await worker.obstacle()) === undefined);
  });
}

test('a statement that is slow, waits for a lock, or waits for its own data is left alone', async ({ cluster }) => {
  await cluster.setUp({ slow: { body: '<batchlet ref="slow"/>' } });
  async function* trickle() {
    yield '1\n';
    await sleep(2500);
    yield '2\n';
  }
  const statements = {
    sleep: (db) => db.query('select pg_sleep(2.5)'),
    lock: (db) =>
      Promise.all([
        cluster.sql('select pg_advisory_xact_lock(7031), pg_sleep(3)'),
        sleep(300).then(() => db.query('select pg_advisory_xact_lock(7031)')),
      ]),
    copyIn: (db) => db.copyFrom(`copy ${cluster.schema}.target (n) from stdin`, trickle()),
    async copyOut(db) {
      let pause = 2500;
      for await (const piece of db.copyTo('copy (select generate_series(1, 1000000)) to stdout')) {
        if (pause > 0 && piece.length > 0) await sleep(pause);
        pause = 0;
      }
    },
  };
  const warnings: string[] = [];
  const worker = await cluster.join({
    lease: '2s',
    logger: undefined,
    logDefaults: { around: () => (_level, _fields, message) => void warnings.push(message) },
    artifactFactory: (_ref, { db, job }) => ({ process: () => statements[job.parameters.kind](db).then(() => 'DONE') }),
  });
  const ids = await Promise.all(Object.keys(statements).map((kind) => worker.operator.start('slow', { kind })));
  for (const id of ids) expect((await cluster.outcomes(id)).at(-1)).toBe('COMPLETED');
  expect(warnings.filter((message) => message.includes('silent, and is replaced'))).toEqual([]);
});

test('behind PgBouncer, a long statement hides no silent connection, and is left alone', async ({ cluster, skip }) => {
  if (pgBouncerSkip) skip(pgBouncerSkip);
  const url = await databaseWith(databaseUrl);
  const sql = 'select pg_advisory_xact_lock(7032)';
  await cluster.setUp(
    { load: {}, waits: { body: `<batchlet ref="sqlBatchlet">${properties({ sql })}</batchlet>` } },
    url,
  );
  const bouncer = await startPgBouncer(url);
  cluster.defer(bouncer.stop);
  const proxy = await TcpProxy.to(bouncer.url);
  cluster.defer(() => proxy.close());
  const holder = new pg.Client(url);
  await holder.connect();
  cluster.defer(() => holder.end());
  await holder.query('select pg_advisory_lock(7032)');
  const report = cluster.sql(sql);
  // One that began within a quarter of the lease of the silent statement could be that statement.
  const isOld = `select from pg_stat_activity where query = $1 and usename = user and now() - query_start > '3s'`;
  await until(async () => (await cluster.sql(isOld, [sql])).length > 0, 'the long statement to age');
  await cluster.join({ database: proxy.url, lease: '8s' });
  const release = cluster.trap('load.wrote4', 'wait');
  const id = await cluster.operator.start('load');
  await cluster.reached('load.wrote4');
  proxy.silence();
  release();
  const waiting = await cluster.operator.start('waits');
  expect((await cluster.outcomes(id)).at(-1)).toBe('COMPLETED');
  expect(await cluster.rows('load')).toEqual(oneToTen);

  await until(async () => (await cluster.operator.getJobExecution(waiting)).steps.length);
  // Time for several looks at the statement that waits.
  await sleep(8000);
  await holder.query('select pg_advisory_unlock(7032)');
  await report;
  expect(await cluster.outcomes(waiting)).toEqual(['COMPLETED']);
});

test('behind PgBouncer, a slow statement is left alone after the server has restarted', async ({ cluster, skip }) => {
  if (pgBouncerSkip) skip(pgBouncerSkip);
  const { server } = await serverFor(cluster);
  await cluster.setUp({ slow: { body: '<batchlet ref="slow"/>' } });
  const bouncer = await startPgBouncer(server.url.replace('postgres@', 'postgres:unused@'));
  cluster.defer(bouncer.stop);
  const direct = new pg.Pool({ connectionString: bouncer.url }).on('error', () => 'it only has to wake the pooler');
  cluster.defer(() => direct.end());
  async function process(db) {
    await db.query('select');
    await server.stop().then(() => server.start());
    await until(() => direct.query('select').catch(() => undefined));
    await db.query('select pg_sleep(6)');
  }
  const { operator } = await cluster.join({
    lease: '6s',
    datasources: { other: bouncer.url },
    artifactFactory: (_ref, { datasource }) => ({ process: () => process(datasource('other')) }),
  });
  expect(await operator.waitFor(await operator.start('slow'))).toMatchObject({ batchStatus: 'COMPLETED' });
});

test('check and readiness report a worker that has a lease and takes no work', async ({ cluster }) => {
  await cluster.setUp({ load: {} });
  const worker = await cluster.join({ lease: '2s' });
  await cluster.sql(`create function $schema.refuse() returns trigger language plpgsql as 'begin return null; end';
    create trigger refuse before update of owner on $schema.job_execution for each row execute function $schema.refuse()`);
  const id = await cluster.operator.start('load');
  expect(await until(() => worker.obstacle())).toContain('free slot');
  expect((await cluster.client.check({ grace: '1s' })).problems).toMatchObject([
    { code: 'QUEUE_STALLED', jobName: 'load' },
  ]);

  await cluster.sql('drop function $schema.refuse cascade');
  expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  expect(await worker.obstacle()).toBeUndefined();
});
