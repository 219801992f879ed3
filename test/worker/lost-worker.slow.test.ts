import { expect } from 'vitest';
import { until } from '../support/until.js';
import { batchlet, oneToTen, test } from './cluster.js';
import { spreadPartitions } from './spread-partitions.js';

test('the executions of a killed worker go on elsewhere, unless their job forbids it', async ({ cluster }) => {
  const jobs = {
    load: {},
    parts: { partitions: 2 },
    task: { body: batchlet },
    manual: { job: { 'batchwright.recovery': 'manual' } },
    once: { attributes: 'restartable="false"' },
  };
  await cluster.setUp(jobs);
  const points = ['load.wrote6', 'parts.0.wrote4', 'parts.1.wrote8', 'task.work', 'manual.wrote6', 'once.wrote6'];
  for (const point of points) cluster.trap(point, 'hang');
  const victim = cluster.spawn();
  const [load, parts, task, manual, once] = await Promise.all(
    Object.keys(jobs).map((job) => cluster.operator.start(job)),
  );
  for (const point of points) await cluster.reached(point);
  await victim.kill();
  await cluster.join();

  for (const id of [load, parts, task]) expect(await cluster.outcomes(id)).toEqual(['FAILED worker-lost', 'COMPLETED']);
  for (const id of [manual, once]) expect(await cluster.outcomes(id)).toEqual(['FAILED worker-lost']);
  const [lost, resumed] = await cluster.history(load);
  expect(lost.error).toMatchObject({ code: 'WORKER_LOST', message: expect.stringContaining(`pid ${victim.pid}`) });
  expect([lost.steps[0].batchStatus, lost.steps[0].metrics.writeCount]).toEqual(['FAILED', 4]);
  expect([resumed.startedBy, resumed.steps[0].metrics.readCount]).toEqual(['recovery', 6]);
  for (const [tag, partition] of [
    ['load', 0],
    ['parts', 0],
    ['parts', 1],
  ] as const) {
    expect(await cluster.rows(tag, partition)).toEqual(oneToTen);
  }
  expect(cluster.visits('task.work')).toHaveLength(2);

  expect(await cluster.rows('manual')).toEqual([1, 2, 3, 4]);
  expect(await cluster.outcomes(await cluster.operator.restart(manual))).toEqual(['COMPLETED']);
  expect(await cluster.rows('manual')).toEqual(oneToTen);
});

test('partitions spread over workers, and a lost one goes on within its execution', async ({ cluster }) => {
  await cluster.setUp({ parts: { partitions: 17 } });
  const { id, peer, remote, release } = await spreadPartitions(cluster, 'parts', 'wrote6');
  await peer.kill();
  release();

  const [execution, ...successors] = await cluster.history(id);
  expect([execution.batchStatus, successors]).toEqual(['COMPLETED', []]);
  expect(execution.steps[0].metrics.writeCount).toBe(170);
  expect(execution.steps[0].partitions.filter(({ partition }) => partition === remote)).toMatchObject([
    { batchStatus: 'FAILED', error: { code: 'WORKER_LOST' }, metrics: { writeCount: 4 } },
    { batchStatus: 'COMPLETED', metrics: { writeCount: 6 } },
  ]);
  for (let partition = 0; partition < 17; partition++) expect(await cluster.rows('parts', partition)).toEqual(oneToTen);
});

test('a job that kills its worker stays FAILED after five losses with no progress', async ({ cluster }) => {
  await cluster.setUp({ killer: { body: batchlet } });
  cluster.trap('killer.work', 'killWorker', false);
  const id = await cluster.operator.start('killer');
  for (let loss = 0; loss < 5; loss++) expect(await cluster.spawn().exited).toBe('SIGKILL');

  const history = await cluster.history(id);
  expect(history.map(({ interruption }) => interruption)).toEqual(Array(5).fill('worker-lost'));
  expect(history[4].error?.message).toContain('5 losses in a row');
  expect(await cluster.operator.getRunningExecutions('killer')).toEqual([]);
});

test('progress starts the count of losses anew', async ({ cluster }) => {
  await cluster.setUp({ load: {} });
  cluster.trap('load.wrote4', 'killWorker');
  const id = await cluster.operator.start('load');
  await cluster.sql('update $schema.job_execution set losses = 4');
  await cluster.spawn().exited;
  await cluster.join();
  expect(await cluster.outcomes(id)).toEqual(['FAILED worker-lost', 'COMPLETED']);
});

test('a crash between taking the message and claiming the job only delays it', async ({ cluster }) => {
  await cluster.setUp({ load: {} });
  const proxy = await cluster.proxy();
  const id = await cluster.operator.start('load');
  const atClaim = proxy.cutAt(/set batch_status = 'STARTED', owner/, 'before');
  const victim = cluster.spawn({ DATABASE_URL: proxy.url });
  await atClaim;
  proxy.refuse();
  await victim.kill();
  expect(await cluster.sql('select from $schema.jobs where locked_at is not null')).not.toEqual([]);

  await cluster.join();
  expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
  expect(await cluster.rows('load')).toEqual(oneToTen);
});

test('a job that a user has asked to stop is not resumed when its worker dies', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet } });
  cluster.trap('task.work', 'hang');
  const victim = cluster.spawn();
  const id = await cluster.operator.start('task');
  await cluster.reached('task.work');
  expect(await cluster.client.workers()).toMatchObject([
    { pid: victim.pid, alive: true, jobs: ['task'], running: [{ executionId: id, stepName: 'only' }] },
  ]);
  await cluster.operator.stop(id);
  await victim.kill();
  expect(await cluster.outcomes(id)).toEqual(['FAILED worker-lost']);
  await until(async () => (await cluster.client.workers()).length === 0);
});

test('--processes replaces a worker that dies, and its job goes on', async ({ cluster }) => {
  await cluster.setUp({ load: {} });
  cluster.trap('load.wrote6', 'killWorker');
  const supervisor = cluster.spawn({}, ['worker', '--processes', '2']);
  await cluster.workersUp(2);
  expect(await cluster.outcomes(await cluster.operator.start('load'))).toEqual(['FAILED worker-lost', 'COMPLETED']);
  await cluster.workersUp(2);

  supervisor.signal('SIGTERM');
  expect(await supervisor.exited).toBe(0);
  expect(await cluster.client.workers()).toEqual([]);
  expect(await cluster.rows('load')).toEqual(oneToTen);
});
