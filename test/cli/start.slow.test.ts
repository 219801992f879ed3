import type { JobExecution } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { cliProject, runCli } from '../support/cli.js';
import { tempFolder } from '../support/folder.js';
import { appears, batchlet, deaf, has, step, waiting } from './fixtures.js';

const project = (source: string) => cliProject({ jobs: { job: step('Work') }, files: { 'jobs/Work.ts': source } });

describe('a run in the foreground', () => {
  test('needs no database to be set up', async () => {
    const cwd = tempFolder({
      'jobs/my-test-batch-job.xml': `<job id="my-test-batch-job" xmlns="http://xmlns.jcp.org/xml/ns/javaee" version="1.0">
        <step id="my-test-batch-step"><batchlet ref="MyBatchJobBatchlet"/></step></job>`,
      'jobs/MyBatchJobBatchlet.ts': batchlet(`setInterval(() => {}, 1000); console.log('printed by the job');`),
    });
    const { code, stdout } = await runCli(['start', 'my-test-batch-job'], { cwd });
    expect(stdout).toMatch(/^printed by the job\n[^]*my-test-batch-step +COMPLETED/);
    expect([code, has(cwd, '.batchwright')]).toEqual([0, true]);
  });

  test('shows the warnings of partitions on threads, as do status and the list, until a purge', async () => {
    const cli = cliProject({
      jobs: { job: '<step id="s"><batchlet ref="Work"/><partition><plan partitions="2"/></partition></step>' },
      files: { 'jobs/Work.ts': batchlet(`this.context.warn('GUESS', 'a guess', { source: 'in.csv', line: 3 });`) },
    });
    const { code, stdout } = await cli.run('start', 'job');
    expect(code).toBe(0);
    expect(stdout).toMatch(/COMPLETED \(1 warning\)[^]*in\.csv:3: a guess \(GUESS in step s\)/);
    expect((await cli.run('status')).stdout).toContain('COMPLETED (1 warning)');
    expect((await cli.json('status', 1)).warnings).toMatchObject([{ code: 'GUESS', line: 3 }]);
    expect(await cli.json('purge', '--older-than', '1ms')).toMatchObject({ executions: 1 });
  });

  test("fails with the user's own line first, shown once, and restarts with the last parameters", async () => {
    const cli = project(batchlet(`if (this.context.properties.value !== 'good') throw new RangeError('no good');`));
    const failed = await cli.run('start', 'job', 'value=bad', 'query=a=b', 'empty=');
    expect(failed.code).toBe(1);
    expect(failed.stdout).toMatch(/RangeError: no good\n +at .*jobs\/Work\.ts:6:\d+\)?\n/);
    expect((failed.stdout + failed.stderr).match(/Work\.ts:6/g)).toHaveLength(1);
    expect(failed.stderr).toContain('error: Execution 1 FAILED: RangeError: no good');

    const fresh = await cli.json('restart', 1, 'query=a=b', 'empty=', '--fresh-parameters');
    expect([fresh.batchStatus, fresh.parameters]).toEqual(['FAILED', { query: 'a=b', empty: '' }]);
    const restarted = await cli.run('--json', 'restart', 2, 'value=good');
    expect(restarted.code).toBe(0);
    expect(restarted.json()).toMatchObject({
      executionId: 3,
      instanceId: 1,
      batchStatus: 'COMPLETED',
      parameters: { value: 'good', query: 'a=b', empty: '' },
      startedBy: expect.stringMatching(/^cli:./),
    });
  });

  test('is stopped from another process, through stop() and the signal', async () => {
    const cli = project(waiting);
    const running = cli.spawn('start', 'job');
    await appears(cli.projectDir, 'running');
    const stop = await cli.run('stop', 1, '--wait', '--json');
    expect([stop.code, stop.json().batchStatus, (await running.ended).code]).toEqual([0, 'STOPPED', 3]);
    expect([has(cli.projectDir, 'stop-called'), has(cli.projectDir, 'aborted')]).toEqual([true, true]);
    expect((await cli.run('status', 1, '--wait')).code).toBe(3);
    expect((await cli.json('abandon', 1)).batchStatus).toBe('ABANDONED');
  });

  test('shows as FAILED after kill -9, and one of two simultaneous restarts goes on with it', async () => {
    const cli = project(batchlet(`if (this.context.job.executionId === 1) process.kill(process.pid, 'SIGKILL');`));
    expect((await cli.run('start', 'job')).signal).toBe('SIGKILL');
    const status = await cli.run('status', 1, '--json');
    expect([status.code, status.json().batchStatus, status.json().interruption]).toEqual([0, 'FAILED', 'worker-lost']);

    const restarts = await Promise.all([cli.run('restart', 1), cli.run('restart', 1)]);
    expect(restarts.map(({ code }) => code).sort()).toEqual([0, 2]);
    const all = await cli.json<JobExecution[]>('status');
    expect(all.map(({ batchStatus }) => batchStatus)).toEqual(['COMPLETED', 'FAILED']);
  });

  test('stops at Ctrl-C', async () => {
    const cli = project(waiting);
    const running = cli.spawn('start', 'job', '--json');
    await appears(cli.projectDir, 'running');
    const ended = await running.kill('SIGINT');
    expect([ended.code, ended.json().batchStatus]).toEqual([3, 'STOPPED']);
    expect(ended.stderr).toContain('"msg":"waiting"');
  });

  test('outlives a promise that never settles, until a second Ctrl-C cuts it off', async () => {
    const cli = project(deaf);
    const running = cli.spawn('start', 'job', '--json');
    await appears(cli.projectDir, 'running');
    running.child.kill('SIGINT');
    await running.waitForOutput(/Ctrl-C again/);
    const ended = await running.kill('SIGINT');
    expect(ended.code).toBe(1);
    expect(ended.json()).toMatchObject({ batchStatus: 'FAILED', error: { code: 'FORCED_SHUTDOWN' }, resumedBy: null });
  });
});
