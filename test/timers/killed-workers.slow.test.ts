import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { databaseUrl, query } from '../support/database.js';
import { until } from '../support/until.js';
import { timerProject } from './timer-project.js';

const files = {
  'jobs/Work.mjs': 'export default class Work { process() {} }',
  'jobs/Stall.mjs':
    'export default class Stall { timeout({ attempt }) { if (attempt === 1) return new Promise(() => {}); } }',
  'worker.mjs': `
    import { createRuntime } from ${JSON.stringify(new URL('../../dist/index.js', import.meta.url).href)};
    const [database, schema, jobsDir] = process.argv.slice(2);
    await (await createRuntime({ database, schema, jobsDir, lease: '2s' })).start();
    console.log('ready');`,
};

it('records each second once, with one execution, though all three workers are killed and replaced', async () => {
  const project = timerProject(files, null);
  const { timers } = await project.connect({ artifactFactory: undefined });
  const kill = async (child: ChildProcess) => child.kill('SIGKILL') && (await once(child, 'exit'));
  const startWorker = async () => {
    const script = [join(project.projectDir, 'worker.mjs'), databaseUrl, project.schema, project.jobsDir];
    const child = spawn(process.execPath, script, { stdio: ['ignore', 'pipe', 'ignore'] });
    onTestFinished(async () => void (await kill(child)));
    await once(child.stdout, 'data');
    return child;
  };
  const seconds = async () => (await timers.history('tick')).reverse();

  const schedule = { calendar: 'second=*;minute=*;hour=*' };
  const { nextTimeout } = await timers.create({
    id: 'tick',
    job: 'extract',
    schedule,
    missed: 'all',
    overlap: 'allow',
  });
  await timers.create({ id: 'call', callback: 'Stall', schedule: { in: '0s' } });
  const workers = await Promise.all([1, 2, 3].map(startWorker));
  await until(async () => (await seconds()).length >= 2 && (await timers.history('call')).length === 1);
  await Promise.all(workers.map(kill));
  await until(async () => (await timers.overdue({ grace: '1s' })).length > 0);
  await Promise.all([1, 2, 3].map(startWorker));
  const replacedAt = Date.now();
  await until(async () => (await seconds()).some(({ scheduledTime }) => scheduledTime.getTime() > replacedAt));
  await timers.pause('tick');

  const ledger = await until(async () => {
    const rows = await seconds();
    return rows.every(({ batchStatus }) => batchStatus === 'COMPLETED') ? rows : undefined;
  });
  const expected = ledger.map((_, index) => new Date(nextTimeout!.getTime() + index * 1000).toISOString());
  expect(ledger.map(({ scheduledTime, outcome }) => outcome === 'fired' && scheduledTime.toISOString())).toEqual(
    expected,
  );
  const started = await query(
    `select parameters ->> 'scheduledTime' as time from ${project.schema}.job_execution where not is_restart order by 1`,
  );
  expect(started.map(({ time }) => time)).toEqual(expected);
  await until(async () => !(await timers.find('call')));
  expect(await timers.history('call')).toMatchObject([{ outcome: 'fired', attempts: 2, batchStatus: 'COMPLETED' }]);
});
