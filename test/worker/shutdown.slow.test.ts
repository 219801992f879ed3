import { expect } from 'vitest';
import { until } from '../support/until.js';
import { batchlet, type Cluster, oneToTen, test } from './cluster.js';
import { spreadPartitions } from './spread-partitions.js';

const draining = (cluster: Cluster) =>
  until(async () => (await cluster.sql('select from $schema.worker where draining')).length > 0, 'the shutdown');

test('on SIGTERM chunk steps are handed over at their next checkpoint, and a short batchlet finishes', async ({
  cluster,
}) => {
  await cluster.setUp({ load: {}, parts: { partitions: 2 }, task: { body: batchlet } });
  const points = ['load.wrote4', 'stopped.wrote4', 'parts.0.wrote4', 'parts.1.read7', 'task.work'];
  const releases = points.map((point) => cluster.trap(point, 'wait'));
  const leaving = cluster.spawn({ SHUTDOWN_GRACE: '1m' });
  const [load, parts, task] = await Promise.all(['load', 'parts', 'task'].map((job) => cluster.operator.start(job)));
  const stopped = await cluster.operator.start('load', { tag: 'stopped' });
  for (const point of points) await cluster.reached(point);
  leaving.signal('SIGTERM');
  await draining(cluster);
  await cluster.operator.stop(stopped);
  const late = await cluster.operator.start('load', { tag: 'late' });
  for (const release of releases) release();
  expect(await leaving.exited).toBe(0);

  expect(await cluster.client.workers()).toEqual([]);
  expect((await cluster.operator.getJobExecution(late)).batchStatus).toBe('STARTING');
  expect(await cluster.rows('load')).toEqual([1, 2, 3, 4]);
  await cluster.join();
  for (const id of [load, parts]) expect(await cluster.outcomes(id)).toEqual(['STOPPED handover', 'COMPLETED']);
  for (const id of [task, late]) expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  expect(await cluster.history(stopped)).toMatchObject([{ batchStatus: 'STOPPED', resumedBy: null }]);
  for (const [tag, partition] of [
    ['load', 0],
    ['parts', 0],
    ['parts', 1],
  ] as const) {
    expect(await cluster.rows(tag, partition)).toEqual(oneToTen);
  }
  for (const point of points) expect(cluster.visits(point), point).toHaveLength(1);
});

test('a batchlet that outlasts the grace is stopped, then cut off, and runs again elsewhere', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet }, parts: { body: batchlet, partitions: 2 } });
  const releases = [
    cluster.trap('obeys.work', 'waitOrStop'),
    cluster.trap('throws.work', 'failAtStop'),
    cluster.trap('ignores.work', 'hang'),
    cluster.trap('parts.0.work', 'hang'),
  ];
  const leaving = cluster.spawn({ SHUTDOWN_GRACE: '200ms' });
  const tags = ['obeys', 'throws', 'ignores'];
  const [obeys, throws, ignores] = await Promise.all(tags.map((tag) => cluster.operator.start('task', { tag })));
  const parts = await cluster.operator.start('parts');
  for (const tag of [...tags, 'parts.0']) await cluster.reached(`${tag}.work`);
  await until(async () => (await cluster.operator.getStepExecutions(parts))[0].partitions[1]?.endTime);
  leaving.signal('SIGTERM');
  expect(await leaving.exited).toBe(0);
  for (const release of releases) release();

  await cluster.join();
  expect(await cluster.outcomes(obeys)).toEqual(['STOPPED handover', 'COMPLETED']);
  for (const id of [throws, ignores, parts])
    expect(await cluster.outcomes(id)).toEqual(['FAILED handover', 'COMPLETED']);
  expect((await cluster.history(ignores))[0].error?.code).toBe('FORCED_SHUTDOWN');
  expect(cluster.visits('parts.1.work')).toHaveLength(1);
});

test('a partition of a worker that leaves goes on within its execution', async ({ cluster }) => {
  await cluster.setUp({ parts: { partitions: 17 } });
  const { id, peer, remote, release } = await spreadPartitions(cluster, 'parts', 'wrote6');
  peer.signal('SIGTERM');
  await draining(cluster);
  release();

  expect(await peer.exited).toBe(0);
  expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  expect(await cluster.rows('parts', remote)).toEqual(oneToTen);
  expect(cluster.visits(`parts.${remote}.wrote6`)).toHaveLength(1);
  expect(cluster.visits(`parts.${remote}.wrote10`)).toMatchObject([{ pid: process.pid }]);
});
