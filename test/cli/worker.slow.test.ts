import type { CheckResult, PurgeResult, WorkerInfo } from 'batchwright';
import { expect, test } from 'vitest';
import { cliProject } from '../support/cli.js';
import { writeFiles } from '../support/folder.js';
import { jobXml, testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';
import { isAlive } from '../support/is-alive.js';
import { appears, batchlet, deaf, step, waiting } from './fixtures.js';

test('a running worker picks up a new job, and then a change to it', async () => {
  const cli = cliProject({ files: { 'jobs/.keep': '' } });
  const { run } = await testRuntime({ ...pick(cli), start: false });
  const worker = await cli.worker();
  writeFiles(cli.projectDir, {
    'jobs/job.xml': jobXml('job', step('Work')),
    'jobs/Work.ts': batchlet(`return 'ONE';`),
  });
  const id = (await cli.run('start', 'job', '--detach')).stdout.trim();
  const first = await cli.run('status', id, '--wait', '--json');
  expect([first.code, first.json().steps[0]?.exitStatus]).toEqual([0, 'ONE']);

  writeFiles(cli.projectDir, {
    'jobs/job.xml': jobXml('job', step('Work', 'id="renamed"')),
    'jobs/Work.ts': batchlet(`return 'CHANGED';`),
  });
  expect((await run('job')).steps).toMatchObject([{ stepName: 'renamed', exitStatus: 'CHANGED' }]);
  expect((await cli.run('check')).code).toBe(0);

  const { code, stderr } = await worker.kill('SIGTERM');
  expect(code).toBe(0);
  const lines = stderr.trimEnd().split('\n');
  expect(lines.map((line) => JSON.parse(line).msg)).toContain('job started');
  const [check, purge] = await Promise.all([
    cli.run('check', '--json'),
    cli.json<PurgeResult>('purge', '--older-than', '1ms'),
  ]);
  expect([check.code, check.json<CheckResult>().problems[0]?.code, purge.executions]).toEqual([1, 'NO_WORKER', 2]);
});

test('a second Ctrl-C cuts the grace short', async () => {
  const cli = cliProject({ jobs: { job: step('Work') }, files: { 'jobs/Work.ts': deaf } });
  const { operator } = await testRuntime({ ...pick(cli), start: false });
  const id = await operator.start('job');
  const worker = await cli.worker('--grace', '1h');
  await appears(cli.projectDir, 'running');
  worker.child.kill('SIGINT');
  await worker.waitForOutput(/Ctrl-C again/);
  expect((await worker.kill('SIGINT')).code).toBe(0);
  expect(await operator.getJobExecution(id)).toMatchObject({ interruption: 'handover', resumedBy: id + 1 });
});

test('--processes replaces a dead worker, watchers follow the resumed execution, and none outlives the supervisor', async () => {
  const cli = cliProject({ jobs: { job: step('Work') }, files: { 'jobs/Work.ts': waiting } });
  const { runtime, operator } = await testRuntime({ ...pick(cli), start: false });
  const supervisor = await cli.worker('--processes', 2);
  const id = await operator.start('job');
  const [status, logs] = [cli.spawn('status', id, '--wait', '--json'), cli.spawn('logs', id, '--follow')];
  await logs.waitForOutput(/work: waiting/);
  const victim = (await runtime.workers()).find(({ running }) => running.length > 0)!.pid;
  process.kill(victim, 'SIGKILL');
  await logs.waitForOutput(/work: waiting\n.*work: waiting/);
  writeFiles(cli.projectDir, { release: '' });

  const [waited, followed] = await Promise.all([status.ended, logs.ended]);
  expect([waited.code, waited.json().executionId, followed.code]).toEqual([0, id + 1, 0]);
  for (const { stderr } of [waited, followed]) expect(stderr).toContain(`resumed as execution ${id + 1}`);
  expect(supervisor.stderr).toContain(`The worker with pid ${victim} was ended by SIGKILL`);

  await until(async () => (await runtime.workers()).filter(({ alive }) => alive).length === 2);
  const pids = (await cli.json<WorkerInfo[]>('workers')).filter(({ alive }) => alive).map(({ pid }) => pid);
  expect(pids.filter(isAlive)).toHaveLength(2);
  // The workers share the supervisor's output, so it closes only when they have ended too.
  await supervisor.kill('SIGKILL');
  expect((await runtime.workers()).filter(({ alive }) => alive)).toEqual([]);
});

test('--processes passes a signal on once, so that work under way finishes', async () => {
  const cli = cliProject({ jobs: { job: step('Work') }, files: { 'jobs/Work.ts': waiting } });
  const { runtime, operator } = await testRuntime({ ...pick(cli), start: false });
  const id = await operator.start('job');
  const supervisor = await cli.worker('--processes', 1, '--grace', '1h');
  await appears(cli.projectDir, 'running');
  // As a terminal does, to the whole group.
  for (const pid of [supervisor.pid, (await runtime.workers())[0]!.pid]) process.kill(pid, 'SIGINT');
  await until(async () => (await runtime.workers())[0]?.draining);
  writeFiles(cli.projectDir, { release: '' });
  expect((await supervisor.ended).code).toBe(0);
  expect((await operator.getJobExecution(id)).batchStatus).toBe('COMPLETED');
});

test('--processes reports a wrong setting once, and gives up', async () => {
  const { code, stderr } = await cliProject().run('worker', '--processes', 3, '--grace', 'soon');
  expect([code, stderr.match(/"soon"/g)?.length]).toEqual([2, 1]);
});

test('serve answers at the URL that it prints, and ends at SIGTERM', async () => {
  const server = cliProject({ files: { '.env': 'BATCHWRIGHT_TOKEN=a-token-that-is-long-enough' } }).spawn(
    'serve',
    '--port',
    0,
  );
  const url = await until(() => server.stdout.trim());
  const responses = await Promise.all([fetch(`${url}/readyz`), fetch(`${url}/api/jobs`)]);
  expect(responses.map(({ status }) => status)).toEqual([200, 401]);
  expect((await server.kill('SIGTERM')).code).toBe(0);
});

function pick({ projectDir, schema }: { projectDir: string; schema: string }) {
  return { projectDir, schema };
}
