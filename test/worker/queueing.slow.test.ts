import { cpSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect } from 'vitest';
import { databaseUrl } from '../support/database.js';
import { until } from '../support/until.js';
import { batchlet, oneToTen, test } from './cluster.js';

test('batchwright.concurrency limits a job across workers and foreground runs', async ({ cluster }) => {
  await cluster.setUp({ limited: { body: batchlet, job: { 'batchwright.concurrency': 2 } }, free: { body: batchlet } });
  const release = cluster.trap('limited.work', 'wait');
  await Promise.all([cluster.join({ concurrency: 2 }), cluster.join({ concurrency: 2 })]);
  const ids = await Promise.all(Array.from({ length: 8 }, () => cluster.operator.start('limited')));
  await cluster.reached('limited.work', 2);
  ids.push(await cluster.operator.start('limited', {}, { foreground: true }));
  // Those that wait hold no slot.
  expect(await cluster.outcomes(await cluster.operator.start('free'))).toEqual(['COMPLETED']);
  expect(cluster.visits('limited.work')).toHaveLength(2);
  release();

  for (const id of ids) expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  const overlaps = `select max((select count(*) from $schema.job_execution b
    where b.job_name = a.job_name and b.start_time <= a.start_time and b.end_time > a.start_time))::integer as most
    from $schema.job_execution a`;
  expect(await cluster.sql(overlaps)).toEqual([{ most: 2 }]);
});

test('starts with one idempotency key make one execution, also when they race', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet }, other: { body: batchlet } });
  const worker = await cluster.join();
  const key = { idempotencyKey: 'order 17' };
  const racers = [worker, cluster.client, worker, cluster.client, worker];
  const [id, ...rest] = await Promise.all(racers.map(({ operator }) => operator.start('task', {}, key)));
  await cluster.history(id);
  rest.push(await cluster.operator.start('task', {}, { ...key, foreground: true }));

  expect(new Set(rest)).toEqual(new Set([id]));
  expect(await cluster.rows('task')).toEqual([id]);
  expect(await cluster.operator.start('other', {}, key)).not.toBe(id);
});

test('a start in the caller’s transaction runs only if that commits', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet } });
  await cluster.join();
  const transaction = new pg.Client(databaseUrl);
  await transaction.connect();
  cluster.defer(() => transaction.end());

  await transaction.query('begin');
  const undone = await cluster.operator.start('task', {}, { transaction });
  await transaction.query('rollback; begin');
  const kept = await cluster.operator.start('task', {}, { transaction });
  const meanwhile = await cluster.operator.start('task');
  await cluster.history(meanwhile);
  expect(await cluster.rows('task')).toEqual([meanwhile]);
  await transaction.query('commit');

  expect(await cluster.outcomes(kept)).toEqual(['COMPLETED']);
  expect(await cluster.rows('task')).toEqual([kept, meanwhile]);
  await expect(cluster.operator.getJobExecution(undone)).rejects.toThrow(String(undone));
});

test('a worker takes only the jobs that it has, and those that it gains', async ({ cluster }) => {
  const task = { body: batchlet };
  await cluster.setUp({ common: task, rare: task, added: task });
  cluster.addJob('common', task, 'few');
  cpSync(join(cluster.folder, 'jobs/artifacts.js'), join(cluster.folder, 'few/artifacts.js'));
  const few = await cluster.join({ jobsDir: 'few', concurrency: 1 });
  const [rare, added, common] = [
    await cluster.operator.start('rare'),
    await cluster.operator.start('added'),
    await cluster.operator.start('common'),
  ];
  expect(await cluster.history(common)).toMatchObject([{ batchStatus: 'COMPLETED', workerId: few.workerId }]);

  cluster.addJob('added', task, 'few');
  expect(await cluster.history(added)).toMatchObject([{ batchStatus: 'COMPLETED', workerId: few.workerId }]);
  expect((await cluster.operator.getJobExecution(rare)).batchStatus).toBe('STARTING');
  const all = await cluster.join();
  expect(await cluster.history(rare)).toMatchObject([{ batchStatus: 'COMPLETED', workerId: all.workerId }]);
});

test('partitioned jobs do not deadlock on workers whose only slots they hold', async ({ cluster }) => {
  await cluster.setUp({ parts: { partitions: 3 } });
  await Promise.all([cluster.join({ concurrency: 1 }), cluster.join({ concurrency: 1 })]);
  const tags = ['a', 'b', 'c'];
  const ids = await Promise.all(tags.map((tag) => cluster.operator.start('parts', { tag })));
  for (const id of ids) expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  for (const tag of tags) expect(await cluster.rows(tag, 2)).toEqual(oneToTen);
  await until(async () => (await cluster.sql('select from $schema.jobs')).length === 0, 'an empty queue');
});

test('the queue goes on past two thousand million messages', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet } });
  await cluster.sql(`select setval(pg_get_serial_sequence('$schema._private_tasks', 'id'), 2147483647)`);
  await cluster.join();
  expect(await cluster.outcomes(await cluster.operator.start('task'))).toEqual(['COMPLETED']);
});

test('a runtime without job processes runs an isolated job itself, and says so', async ({ cluster }) => {
  await cluster.setUp({ own: { job: { 'batchwright.isolation': 'process' } } });
  await cluster.join();
  expect(await cluster.history(await cluster.operator.start('own'))).toMatchObject([
    { batchStatus: 'COMPLETED', warnings: [{ code: 'NOT_ISOLATED' }] },
  ]);
  expect(cluster.visits('own.read1')).toMatchObject([{ pid: process.pid }]);
});
