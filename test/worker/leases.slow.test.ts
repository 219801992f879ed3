import { expect } from 'vitest';
import { until } from '../support/until.js';
import { batchlet, oneToTen, test } from './cluster.js';

test('a batchlet that wakes with no successor cannot write to its datasource', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet, job: { 'batchwright.recovery': 'manual' } } });
  const release = cluster.trap('open.work', 'wait');
  const releaseAlone = cluster.trap('alone.work', 'wait');
  const victim = cluster.spawn({ LEASE: '1s' });
  const open = await cluster.operator.start('task', { tag: 'open', datasource: 'other', transaction: 'yes' });
  await cluster.reached('open.work');
  const alone = await cluster.operator.start('task', { tag: 'alone', datasource: 'other' });
  await cluster.reached('alone.work');
  cluster.signalMachine(victim, 'SIGSTOP');
  for (const id of [open, alone]) expect(await cluster.outcomes(id)).toEqual(['FAILED worker-lost']);

  release();
  releaseAlone();
  cluster.signalMachine(victim, 'SIGCONT');
  for (const tag of ['open', 'alone']) await cluster.reached(`${tag}.left`);
  expect(await cluster.sql('select * from $schema.target')).toEqual([]);
});

test('a job that blocks the event loop for three leases is not taken over', async ({ cluster }) => {
  await cluster.setUp({ load: {} });
  const release = cluster.trap('load.wrote6', 'block');
  const blocked = cluster.spawn({ LEASE: '2s' });
  const id = await cluster.operator.start('load');
  await cluster.reached('load.wrote6');
  await cluster.join({ lease: '2s' });
  await cluster.renewedFor(blocked, '6s');
  release();

  expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  expect(cluster.visits('load.wrote6')).toHaveLength(1);
  expect(await cluster.rows('load')).toEqual(oneToTen);
});

test('a job that outlasts the queue’s four-hour lock is not run twice', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet } });
  const release = cluster.trap('task.work', 'wait');
  await cluster.join({ concurrency: 1 });
  const id = await cluster.operator.start('task');
  await cluster.reached('task.work');
  // graphile-worker frees old locks at a random time within ten minutes. This is its statement, on a lock made old.
  await cluster.sql(`update $schema._private_jobs set locked_at = locked_at - interval '5 hours'`);
  const freed = await cluster.sql(`update $schema._private_jobs set locked_at = null, locked_by = null
    where locked_at < now() - interval '4 hours' returning id`);
  expect(freed).toHaveLength(1);
  await cluster.join();
  await until(async () => (await cluster.sql('select from $schema.jobs')).length === 0, 'the second delivery');
  release();

  expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  expect(cluster.visits('task.work')).toHaveLength(1);
});
