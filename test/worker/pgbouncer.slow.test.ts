import { expect, type TestContext } from 'vitest';
import { databaseUrl } from '../support/database.js';
import { pgBouncerSkip, startPgBouncer } from '../support/pgbouncer.js';
import { batchlet, type Cluster, oneToTen, test } from './cluster.js';
import { freezeAndWake } from './frozen-worker.js';

async function pgBouncer(cluster: Cluster, skip: TestContext['skip']) {
  if (pgBouncerSkip) skip(pgBouncerSkip);
  const bouncer = await startPgBouncer(databaseUrl);
  cluster.defer(bouncer.stop);
  return bouncer;
}

test('behind PgBouncer the schema is made, jobs run and stop, and a cut commit is settled', async ({
  cluster,
  skip,
}) => {
  const { url, proxy } = await pgBouncer(cluster, skip);
  const copy = `<writer ref="postgresWriter"><properties><property name="table" value="#{jobProperties['table']}"/></properties></writer>`;
  const body = `<chunk item-count="2"><reader ref="Numbers"/>${copy}</chunk>`;
  await cluster.setUp({ parts: { partitions: 3 }, load: {}, copy: { body }, task: { body: batchlet } }, url);
  await cluster.join({ partitionThreads: 1 });

  for (const job of ['parts', 'copy'])
    expect(await cluster.outcomes(await cluster.operator.start(job))).toEqual(['COMPLETED']);
  for (const partition of [0, 1, 2]) expect(await cluster.rows('parts', partition)).toEqual(oneToTen);
  expect(await cluster.sql('select n from $schema.target where tag is null order by n')).toEqual(
    oneToTen.map((n) => ({ n })),
  );

  cluster.trap('task.work', 'waitOrStop');
  const task = await cluster.operator.start('task');
  await cluster.reached('task.work');
  await cluster.operator.stop(task);
  expect(await cluster.outcomes(task)).toEqual(['STOPPED']);

  for (const tag of ['before', 'after'] as const) {
    const cut = proxy.cutAt(/save_checkpoint.*; commit/, tag);
    const id = await cluster.operator.start('load', { tag });
    await cut;
    expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
    expect(await cluster.rows(tag)).toEqual(oneToTen);
  }
});

test('behind PgBouncer a frozen worker holds no lock and commits nothing', async ({ cluster, skip }) => {
  await freezeAndWake(cluster, (await pgBouncer(cluster, skip)).url);
});
