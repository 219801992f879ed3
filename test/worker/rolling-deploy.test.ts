import { expect } from 'vitest';
import { jobXml, properties } from '../support/runtime.js';
import { until } from '../support/until.js';
import { batchlet, type Cluster, oneToTen, test } from './cluster.js';

/** The next version of the job `task`, in a jobs folder of its own, where its class has another name. */
function nextVersion(cluster: Cluster, body: string) {
  cluster.write({
    'next/task.xml': jobXml('renamed', body),
    'next/Renamed.js': `export default class Renamed { process() { return 'NEXT'; } }`,
  });
  return cluster.join({ jobsDir: 'next' });
}

test('a run that was queued before a deploy gets the file and the settings of the worker that takes it', async ({
  cluster,
}) => {
  await cluster.setUp({ task: { body: batchlet } });
  const id = await cluster.operator.start('task', { pin: 'four-two' });
  const settings = properties({ 'batchwright.secrets': 'pin', 'batchwright.recovery': 'manual' });
  await nextVersion(cluster, `${settings}<step id="new"><batchlet ref="Renamed"/></step>`);

  const [execution] = await cluster.history(id);
  expect(execution).toMatchObject({ jobName: 'renamed', steps: [{ stepName: 'new', exitStatus: 'NEXT' }] });
  expect(execution.parameters.pin).not.toContain('four-two');
  expect(await cluster.sql('select recoverable from $schema.job_execution')).toEqual([{ recoverable: false }]);
});

test('it fails before any step if that version cannot start', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet } });
  const id = await cluster.operator.start('task');
  await nextVersion(
    cluster,
    '<step id="a" next="b"><batchlet ref="Renamed"/></step><step id="b"><batchlet ref="Gone"/></step>',
  );
  expect(await cluster.history(id)).toMatchObject([
    { batchStatus: 'FAILED', steps: [], error: { code: 'JOB_CHANGED', message: expect.stringContaining('"Gone"') } },
  ]);
});

test('a run that has begun keeps the file of its checkpoints', async ({ cluster }) => {
  await cluster.setUp({ load: {} });
  cluster.trap('load.wrote6', 'hang');
  const old = await cluster.join();
  const id = await cluster.operator.start('load');
  await cluster.reached('load.wrote6');
  await old.close({ force: true });
  cluster.addJob('load', { body: batchlet });
  await cluster.join();
  expect(await cluster.outcomes(id)).toEqual(['FAILED handover', 'COMPLETED']);
  expect(await cluster.rows('load')).toEqual(oneToTen);
});

test('a worker with another version of a job leaves its partitions to their step', async ({ cluster }) => {
  // A step runs at most 16 itself, so the last is on offer for as long as those are held.
  await cluster.setUp({ task: { body: batchlet, partitions: 17 } });
  const releases = Array.from({ length: 17 }, (_, partition) => cluster.trap(`task.${partition}.work`, 'wait'));
  await cluster.sql(`insert into $schema.worker (id, kind, host, pid, pid_space, concurrency, jobs, lease, protocol)
    values ('peer', 'worker', 'elsewhere', 1, '', 1, '{task}', '1h', 2)`);
  await cluster.join({ concurrency: 1 });
  const id = await cluster.operator.start('task');
  const offers = () => cluster.sql(`select from $schema.jobs where key like 'partition:%'`);
  await until(async () => (await offers()).length === 16);
  await nextVersion(cluster, '<step id="only"><batchlet ref="Renamed"/></step>');
  await until(async () => (await offers()).length === 0);
  for (const release of releases) release();
  expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
});

test('a worker of release 0.1 is told to leave, and what it is refused goes to a newer one', async ({ cluster }) => {
  await cluster.setUp({ task: { body: batchlet } });
  // These are that release's statements, in short.
  const register = `insert into $schema.worker (id, kind, host, pid, pid_space, concurrency, lease)
    values ('old', 'worker', 'elsewhere', 1, '', 1, '1h')`;
  await expect(cluster.sql(register)).rejects.toThrow('Replace it with a worker of the new version');
  await cluster.sql(`alter table $schema.worker disable trigger refuse_old_registration; ${register}`);
  const id = await cluster.operator.start('task');
  await cluster.sql('delete from $schema._private_jobs');
  const claim = `update $schema.job_execution set batch_status = 'STARTED', owner = 'old' where id = $1 returning id`;
  expect(await cluster.sql(claim, [id])).toEqual([]);

  // No sweep offers it again, so only the message of the refusal can lead to it.
  await cluster.sql(`update $schema.job_execution set offered_time = now() + interval '1h'`);
  await cluster.join();
  expect(await cluster.outcomes(id)).toEqual(['COMPLETED']);
});
