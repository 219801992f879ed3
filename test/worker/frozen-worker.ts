import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { properties } from '../support/runtime.js';
import { until } from '../support/until.js';
import { batchlet, chunk, type Cluster, oneToTen } from './cluster.js';

/**
 * Freezes a worker in the middle of every kind of work, lets another finish that work, and wakes the first. Its traps
 * are gone by then, so it runs straight into its next write.
 */
export async function freezeAndWake(cluster: Cluster, database?: string): Promise<void> {
  const output = join(cluster.folder, 'out/numbers.csv');
  await cluster.setUp({
    load: {},
    parts: { partitions: 2 },
    task: { body: batchlet },
    file: { body: chunk(`<writer ref="csvWriter">${properties({ path: output })}</writer>`) },
  });
  const other = { datasource: 'other' };
  const runs: [job: string, tag: string, points: string[], parameters?: object][] = [
    ['load', 'chunk', ['wrote6']],
    ['load', 'unlocked', ['read5']],
    ['load', 'remoteChunk', ['wrote6'], other],
    ['parts', 'parts', ['0.wrote4', '1.read7']],
    ['file', 'file', ['read6']],
    ['task', 'statement', ['work']],
    ['task', 'transaction', ['work'], { transaction: 'yes' }],
    ['task', 'remoteStatement', ['work'], other],
    ['task', 'remoteTransaction', ['work'], { ...other, transaction: 'yes' }],
  ];
  const points = runs.flatMap(([, tag, names]) => names.map((name) => `${tag}.${name}`));
  const releases = points.map((point) => cluster.trap(point, 'wait'));
  const victim = cluster.spawn({
    LEASE: '2s',
    ...(database && { DATABASE_URL: database, DATASOURCE_OTHER: database }),
  });
  const ids = new Map<string, number>();
  for (const [job, tag, , parameters] of runs) ids.set(tag, await cluster.operator.start(job, { tag, ...parameters }));
  for (const point of points) await cluster.reached(point);
  cluster.signalMachine(victim, 'SIGSTOP');
  for (const release of releases) release();

  const successor = await cluster.join(database ? { database, datasources: { other: database } } : {});
  for (const id of ids.values()) expect(await cluster.outcomes(id)).toEqual(['FAILED worker-lost', 'COMPLETED']);
  const histories = () => Promise.all([...ids.values()].map((id) => cluster.history(id)));
  const before = await histories();
  expect(before[0][0].error?.message).toContain('fell silent');
  await successor.close();

  cluster.signalMachine(victim, 'SIGCONT');
  const tasks = runs.filter(([job]) => job === 'task').map(([, tag]) => tag);
  for (const tag of tasks) await cluster.reached(`${tag}.left`, 2);
  await until(async () => (await cluster.client.workers()).some(({ pid }) => pid === victim.pid), 'its new lease');
  const afterwards = await cluster.operator.start('load', { tag: 'afterwards' });
  expect((await cluster.outcomes(afterwards)).at(-1)).toBe('COMPLETED');
  victim.signal('SIGTERM');
  expect(await victim.exited).toBe(0);

  expect(await histories()).toEqual(before);
  for (const tag of ['chunk', 'unlocked', 'remoteChunk', 'parts'])
    expect(await cluster.rows(tag), tag).toEqual(oneToTen);
  expect(await cluster.rows('parts', 1)).toEqual(oneToTen);
  for (const tag of tasks) {
    const [lost] = await cluster.history(ids.get(tag)!);
    expect(await cluster.rows(tag), tag).toEqual([lost.resumedBy]);
  }
  expect(readFileSync(output, 'utf8').trim().split(/\r?\n/)).toEqual(['n', ...oneToTen.map(String)]);
  expect(readdirSync(join(cluster.folder, 'out'))).toEqual(['numbers.csv']);
}
