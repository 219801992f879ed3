import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { isAlive } from '../support/is-alive.js';
import { writeFiles } from '../support/folder.js';
import { until } from '../support/until.js';
import { batchlet, oneToTen, test } from './cluster.js';
import { anHour, passDeadlines } from './deadlines.js';
import { spreadPartitions } from './spread-partitions.js';

test('an endless synchronous loop is failed by its timeout, and its process is ended', async ({ cluster }) => {
  await cluster.setUp({ load: {}, loop: { body: batchlet, job: anHour } });
  cluster.trap('load.wrote6', 'hang');
  cluster.trap('loop.work', 'spin');
  const worker = cluster.spawn({ LEASE: '3s' });
  const bystander = await cluster.operator.start('load');
  await cluster.reached('load.wrote6');
  const loop = await cluster.operator.start('loop');
  const { pid } = await cluster.reached('loop.work');
  await until(() => worker.output.includes('blocks its process'));
  await passDeadlines(cluster);

  expect(await cluster.history(loop)).toMatchObject([
    { interruption: 'timeout', error: { message: expect.stringContaining('It blocked the event loop') } },
  ]);
  expect((await cluster.outcomes(bystander)).slice(1)).toEqual(['COMPLETED']);
  await until(() => !isAlive(pid));
  expect(worker.hasExited).toBe(false);
  expect(await cluster.rows('load')).toEqual(oneToTen);
});

test('a partition that blocks its thread past its timeout costs the others there only a resume', async ({
  cluster,
}) => {
  await cluster.setUp({ parts: { partitions: 2 }, loop: { body: batchlet, partitions: 2, step: anHour } });
  cluster.trap('parts.0.wrote6', 'hang');
  cluster.trap('loop.0.work', 'block');
  await cluster.join({ partitionThreads: 1 });
  const bystander = await cluster.operator.start('parts');
  await cluster.reached('parts.0.wrote6');
  const loop = await cluster.operator.start('loop');
  await cluster.reached('loop.0.work');
  await passDeadlines(cluster);

  expect(await cluster.outcomes(loop)).toEqual(['FAILED timeout']);
  expect(await cluster.outcomes(bystander)).toEqual(['COMPLETED']);
  expect(await cluster.rows('parts')).toEqual(oneToTen);
});

test('a process that is blocked by a partition of another worker’s job is ended when that times out', async ({
  cluster,
}) => {
  await cluster.setUp({ parts: { partitions: 17, step: anHour } });
  writeFiles(cluster.folder, { 'batchwright.config.js': 'export default { partitionThreads: 0 };' });
  const { id, peer, remote } = await spreadPartitions(cluster, 'parts', 'wrote2', { LEASE: '5s' });
  cluster.trap(`parts.${remote}.wrote4`, 'block');
  rmSync(join(cluster.folder, `traps/parts.${remote}.wrote2`));
  const { pid } = await cluster.reached(`parts.${remote}.wrote4`);
  await cluster.renewedFor(peer, '1ms');
  await passDeadlines(cluster);

  expect(await cluster.outcomes(id)).toEqual(['FAILED timeout']);
  await until(() => !isAlive(pid));
  expect(peer.hasExited).toBe(false);
});

test('a foreground run that still blocks after its timeout ends its own process', async ({ cluster }) => {
  await cluster.setUp({ loop: { body: batchlet, job: anHour } });
  cluster.trap('loop.work', 'spin');
  const command = cluster.spawn({}, ['start', 'loop']);
  const { executionId } = await cluster.reached('loop.work');
  await passDeadlines(cluster);

  expect(await command.exited).not.toBe(0);
  expect(command.output).toContain('still blocks this process');
  expect(await cluster.outcomes(executionId)).toEqual(['FAILED timeout']);
});
