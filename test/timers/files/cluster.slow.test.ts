import { expect, onTestFinished, test } from 'vitest';
import { databaseUrl, query } from '../../support/database.js';
import { until } from '../../support/until.js';
import { WorkerProcess } from '../../support/worker-process.js';
import { gate } from '../timer-project.js';
import { inboxProject } from './inbox-project.js';

test('each file starts one run, though the worker that looks is killed, frozen or cut off again and again', async () => {
  const project = inboxProject({ 'jobs/work.mjs': 'export default class work { process() {} }' }, null);
  const { schema } = project;
  const { timers } = await project.connect();
  await timers.create(project.timer({ onFile: 'in/*.csv', settle: '100ms', poll: '100ms' }, { overlap: 'allow' }));
  const env = { BATCHWRIGHT_DATABASE_URL: databaseUrl, BATCHWRIGHT_SCHEMA: schema, BATCHWRIGHT_LEASE: '3s' };
  const workers = [1, 2, 3].map(() => new WorkerProcess(project.projectDir, env));
  onTestFinished(async () => void (await Promise.all(workers.map((worker) => worker.kill()))));
  const looker = (other?: WorkerProcess) =>
    until(async () => {
      const [row] = await query(`select pid from ${schema}.timer_watch join ${schema}.worker on id = worker_id`);
      return workers.find((worker) => worker.pid === row?.pid && worker !== other);
    });
  const names: string[] = [];
  const delivery = setInterval(() => project.deliver(`${names.push(`in/${names.length + 1}.csv`)}.csv`), 150);
  onTestFinished(() => clearInterval(delivery));
  const started = () => query(`select parameters ->> 'file' as file from ${schema}.job_execution where not is_restart`);
  const progress = async () => {
    const delivered = names.length;
    await until(async () => (await started()).length > delivered);
  };

  await progress();
  const killed = await looker();
  await killed.kill();
  await progress();
  const frozen = await looker(killed);
  const wake = frozen.freezeAll();
  await progress();
  wake();
  await query(
    `select pg_terminate_backend(pid) from pg_stat_activity, (select id from ${schema}.worker where pid = $1) looker
     where strpos(application_name, looker.id) > 0`,
    [(await looker(frozen)).pid],
  );
  await progress();
  clearInterval(delivery);
  await until(async () => (await started()).length >= names.length);
  await timers.pause('inbox');
  expect((await started()).map(({ file }) => file).sort()).toEqual(names.sort());
}, 120_000);

test('files beyond a full backlog wait in their folder, and many known files are all read back', async () => {
  const project = inboxProject({}, '2099-01-01');
  const { clock, deliver, schema } = project;
  const { timers } = await project.worker();
  const { opened } = gate();
  project.onJob = () => opened;
  for (let n = 0; n < 2100; n++) deliver(`old-${n}.csv`);
  await timers.create(project.timer({ settle: '0s', existing: 'ignore' }));
  await clock.advance('1s');
  await timers.update('inbox', { description: 'An edit has the known files read again' });
  for (let n = 0; n < 1010; n++) deliver(`new-${n}.csv`);
  const arrived = async () => {
    await clock.advance('1s', { waitForRuns: false });
    return query(`select file from ${schema}.timer_occurrence where file is not null`);
  };
  expect(await arrived()).toHaveLength(1001);
  await query(`update ${schema}.timer_occurrence set state = 'done' where state = 'waiting'`);
  expect(await arrived()).toHaveLength(1010);
  // A small folder is listed in another way, which must give the same versions.
  for (let n = 0; n < 2100; n++) project.remove(`in/old-${n}.csv`);
  for (let n = 0; n < 100; n++) project.remove(`in/new-${n}.csv`);
  expect(await arrived()).toHaveLength(1010);
});
