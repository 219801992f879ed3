import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { ownPostgres } from '../support/own-postgres.js';
import { until } from '../support/until.js';
import { batchlet, oneToTen, test } from './cluster.js';

const chunkCommit = /save_checkpoint\(\d+, \d+, E'[^']*6.*; commit/;

test('workers ride out a crash and a restart of Postgres, and the work goes on', async ({ cluster }) => {
  const postgres = await ownPostgres();
  cluster.defer(postgres.remove);
  await cluster.setUp({ load: {}, parts: { partitions: 2 }, task: { body: batchlet } }, postgres.url);
  const first = ['load.wrote4', 'remote.wrote4', 'parts.0.wrote4', 'parts.1.read3', 'task.work'];
  const releases = first.map((point) => cluster.trap(point, 'wait'));
  const releaseLast = cluster.trap('load.wrote8', 'wait');
  const worker = cluster.spawn();
  const load = await cluster.operator.start('load');
  const remote = await cluster.operator.start('load', { tag: 'remote', datasource: 'other' });
  const parts = await cluster.operator.start('parts');
  const task = await cluster.operator.start('task', { transaction: 'yes' });
  for (const point of first) await cluster.reached(point);

  postgres.crash();
  await until(() => worker.output.includes('lost the database'));
  for (const release of releases) release();
  await postgres.start();
  await cluster.reached('load.wrote8');
  for (const id of [remote, parts]) expect((await cluster.outcomes(id)).at(-1)).toBe('COMPLETED');
  expect(await cluster.outcomes(task)).toEqual(['FAILED database-lost', 'COMPLETED']);
  await postgres.stop();
  releaseLast();
  await postgres.start();

  expect(await cluster.outcomes(load)).toEqual(['COMPLETED']);
  expect(await cluster.outcomes(await cluster.operator.start('load', { tag: 'later' }))).toEqual(['COMPLETED']);
  for (const tag of ['load', 'remote', 'parts', 'later']) expect(await cluster.rows(tag), tag).toEqual(oneToTen);
  expect(await cluster.rows('parts', 1)).toEqual(oneToTen);
  expect(await cluster.rows('task')).toHaveLength(1);
  expect(worker.hasExited).toBe(false);
});

test('a connection that is cut in the middle of a commit loses and doubles nothing', async ({ cluster }) => {
  await cluster.setUp({ load: {} });
  const [own, other] = [await cluster.proxy(), await cluster.proxy()];
  await cluster.join({ database: own.url, datasources: { other: other.url } });
  const cases = [
    { proxy: own, pattern: chunkCommit, point: 'wrote6', parameters: {} },
    { proxy: own, pattern: /save_checkpoint/, point: 'wrote6', parameters: { datasource: 'other' } },
    { proxy: other, pattern: /select; commit/, point: 'wrote6', parameters: { datasource: 'other' } },
  ];
  for (const [index, { proxy, pattern, point, parameters }] of cases.entries()) {
    for (const moment of ['before', 'after', 'late'] as const) {
      const tag = `${moment}${index}`;
      const release = cluster.trap(`${tag}.${point}`, 'wait');
      const releaseNext = cluster.trap(`${tag}.wrote8`, 'wait');
      const id = await cluster.operator.start('load', { tag, ...parameters });
      await cluster.reached(`${tag}.${point}`);
      const cut = proxy.cutAt(pattern, moment);
      release();
      await cut;
      await cluster.reached(`${tag}.wrote8`);
      proxy.deliverLate();
      releaseNext();

      expect(await cluster.history(id), tag).toMatchObject([
        { batchStatus: 'COMPLETED', steps: [{ metrics: { readCount: 10, writeCount: 10 } }] },
      ]);
      expect(await cluster.rows(tag), tag).toEqual(oneToTen);
      // A commit that arrived need not be done again.
      expect(cluster.visits(`${tag}.${point}`).length, tag).toBeOneOf(moment === 'after' ? [1, 2] : [2]);
    }
  }
});

test('a job completes once whichever of the runtime’s own statements loses its answer', async ({ cluster }) => {
  await cluster.setUp({ parts: { partitions: 2 } });
  const proxy = await cluster.proxy();
  const statements = {
    findTask: /insert into \S+_private_tasks/,
    claim: /set batch_status = 'STARTED', owner = \$2, epoch = epoch/,
    startStep: /insert into \S+step_execution as s \(execution_id, owner/,
    addPartition: /insert into \S+step_execution as s \(execution_id, step_name/,
    claimPartition: /set batch_status = 'STARTED', owner = \$2, epoch = s.epoch/,
    endStep: /update \S+step_execution\s+set batch_status = \$3/,
    endExecution: /update \S+job_execution\s+set batch_status = \$3/,
    deleteMessage: /delete from \S+_private_jobs/,
  };
  for (const [tag, pattern] of Object.entries(statements)) {
    const cut = proxy.cutAt(pattern, 'after');
    // A new worker each time, since one that has prepared a statement no longer sends its text.
    const worker = await cluster.join({ database: proxy.url });
    const id = await cluster.operator.start('parts', { tag });
    await cut;
    expect((await cluster.outcomes(id)).at(-1), tag).toBe('COMPLETED');
    for (const partition of [0, 1]) expect(await cluster.rows(tag, partition), tag).toEqual(oneToTen);
    await worker.close();
  }
});

for (const outage of ['refuse', 'stall'] as const) {
  test(`workers do not declare each other lost after an outage longer than the lease (${outage})`, async ({
    cluster,
  }) => {
    await cluster.setUp({ load: {} });
    const proxies = [await cluster.proxy(), await cluster.proxy()];
    const releases = [];
    const ids = [];
    for (const [index, { url }] of proxies.entries()) {
      releases.push(cluster.trap(`job${index}.wrote4`, 'wait'));
      await cluster.join({ database: url, lease: '5s', concurrency: 1 });
      ids.push(await cluster.operator.start('load', { tag: `job${index}` }));
      await cluster.reached(`job${index}.wrote4`);
    }
    const alive = async () =>
      (await cluster.sql('select from $schema.worker where last_heartbeat + lease > now()')).length;

    for (const proxy of proxies) proxy[outage]();
    await until(async () => (await alive()) === 0, 'the leases to run out');
    proxies[0].restore();
    await until(async () => (await alive()) === 1, 'the first worker to renew');
    // The first worker sweeps every 1.25 s, and must leave the other its time to come back.
    await sleep(1400);
    proxies[1].restore();
    await until(async () => (await alive()) === 2, 'the second worker to renew');
    for (const release of releases) release();

    for (const id of ids) expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
    for (const tag of ['job0', 'job1']) expect(await cluster.rows(tag)).toEqual(oneToTen);
  });
}
