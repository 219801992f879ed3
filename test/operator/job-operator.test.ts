import * as batchwright from 'batchwright';
import { describe, expect, test } from 'vitest';
import { jobXml, testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';

const body = '<step id="s"><batchlet ref="work"/></step>';

/** A job that fails, waits for its stop, or completes, as its parameter `do` says. */
const operatorLab = (options = {}) =>
  testRuntime({
    files: { 'jobs/file-name.xml': jobXml('job-id', body), 'jobs/unused.xml': jobXml('unused', body) },
    artifacts: {
      work: ({ job, signal }) => ({
        async process() {
          if (job.parameters.do === 'fail') throw new Error('asked to');
          if (job.parameters.do === 'wait') await until(() => signal.aborted);
        },
      }),
    },
    ...options,
  });

describe('the JobOperator', () => {
  test('tells of jobs, instances, executions and steps', async () => {
    const { operator, run, rerun } = await operatorLab();
    const failed = await run('file-name', { do: 'fail' });
    const restarted = await rerun(failed, { other: 'value' });
    const waiting = await operator.start('file-name', { do: 'wait' });

    expect(await operator.getJobNames()).toEqual(['job-id', 'unused']);
    expect(await operator.getJobInstanceCount('job-id')).toBe(2);
    expect(await operator.getJobInstanceCount('unused')).toBe(0);
    const instance = { instanceId: failed.instanceId, jobName: 'job-id' };
    expect(await operator.getJobInstance(restarted.executionId)).toEqual(instance);
    expect(await operator.getJobInstances('job-id', 0, 9)).toEqual([await operator.getJobInstance(waiting), instance]);
    expect(await operator.getJobInstances('file-name', 1, 1)).toEqual([instance]);
    expect(await operator.getJobExecutions(instance)).toEqual([restarted, failed]);
    expect(await operator.getRunningExecutions('job-id')).toEqual([waiting]);
    expect(await operator.getParameters(restarted.executionId)).toEqual({ other: 'value' });
    expect(await operator.getStepExecutions(failed.executionId)).toMatchObject([
      { stepName: 's', batchStatus: 'FAILED' },
    ]);
    expect(await operator.listExecutions({ job: 'file-name', status: 'FAILED' })).toEqual([failed]);
    expect(
      await operator.listExecutions({ job: 'job-id', before: waiting, limit: 1, since: failed.createTime }),
    ).toEqual([restarted]);
    const times = [
      failed.createTime,
      failed.startTime,
      failed.steps[0].startTime,
      failed.steps[0].endTime,
      failed.endTime,
      failed.lastUpdatedTime,
    ];
    expect(times).toEqual(times.toSorted((a, b) => a.getTime() - b.getTime()));
    await operator.stop(waiting);
  });

  test("rejects with the specification's errors", async () => {
    const { operator, run, rerun } = await operatorLab();
    const failed = await run('file-name', { do: 'fail' });
    const completed = await rerun(failed);
    const abandoned = await run('file-name', { do: 'fail' });
    await operator.abandon(abandoned.executionId);
    const running = await operator.start('file-name', { do: 'wait' });
    expect(await operator.getJobExecution(abandoned.executionId)).toMatchObject({
      batchStatus: 'ABANDONED',
      exitStatus: 'FAILED',
    });

    const byId = [
      'restart',
      'stop',
      'abandon',
      'waitFor',
      'getParameters',
      'getJobInstance',
      'getJobExecution',
      'getStepExecutions',
      'getLogs',
      'getRejects',
      'getJobXml',
    ];
    const refusals = [
      ['JobStartError', 'start', 'absent'],
      ['JobExecutionNotMostRecentError', 'restart', failed.executionId],
      ['JobExecutionAlreadyCompleteError', 'restart', completed.executionId],
      ['JobRestartError', 'restart', abandoned.executionId],
      ['JobRestartError', 'restart', running],
      ['JobExecutionNotRunningError', 'stop', completed.executionId],
      ['JobExecutionIsRunningError', 'abandon', running],
      ['NoSuchJobInstanceError', 'getJobExecutions', { instanceId: 999 }],
      ['InvalidInputError', 'listExecutions', { limit: -1 }],
      ...['getJobInstanceCount', 'getJobInstances', 'getRunningExecutions'].map((method) => [
        'NoSuchJobError',
        method,
        'absent',
      ]),
      ...byId.flatMap((method) => [999, 1.5, 1e30].map((id) => ['NoSuchJobExecutionError', method, id])),
    ];
    for (const [name, method, argument] of refusals) {
      const error = await operator[method](argument).catch((thrown) => thrown);
      expect(error, `${method}(${argument})`).toBeInstanceOf(batchwright[name]);
      expect(error).toMatchObject({ name, code: expect.any(String) });
    }
  });

  test('refuses a faulty job with all of its faults, and creates nothing', async () => {
    const { operator } = await testRuntime({
      start: false,
      jobs: { faulty: '<step id="a" next="nowhere">\n<batchlet ref="Absent"/></step>' },
    });
    await expect(operator.start('faulty')).rejects.toThrow(/faulty.xml:1: .*nowhere.*\n.*faulty.xml:2: .*Absent/);
    expect(await operator.listExecutions()).toEqual([]);
  });

  test('lets exactly one of several simultaneous restarts win', async () => {
    const { operator, run } = await operatorLab();
    const { executionId } = await run('file-name', { do: 'fail' });
    const outcomes = await Promise.allSettled(Array.from({ length: 6 }, () => operator.restart(executionId)));
    expect(outcomes.map((outcome) => (outcome.status === 'fulfilled' ? 'won' : outcome.reason.name)).sort()).toEqual([
      ...Array(5).fill('JobExecutionNotMostRecentError'),
      'won',
    ]);
  });

  test('only queues as a client; a queued execution stops at once, and a worker runs its restart', async () => {
    const { operator, runtime } = await operatorLab({ start: false });
    const id = await operator.start('file-name', { kept: 'yes' });
    await expect(operator.waitFor(id, { timeout: '50ms' })).rejects.toMatchObject({ code: 'WAIT_TIMEOUT' });
    await operator.stop(id, { by: 'test' });
    expect(await operator.waitFor(id)).toMatchObject({
      batchStatus: 'STOPPED',
      startTime: null,
      stoppedBy: 'test',
      steps: [],
    });
    const restarted = await operator.restart(id, { added: 'too' }, { reuseParameters: true });
    await runtime.start();
    expect(await operator.waitFor(restarted)).toMatchObject({
      batchStatus: 'COMPLETED',
      parameters: { kept: 'yes', added: 'too' },
    });
  });

  test('keeps any text in parameters as it is', async () => {
    const { run } = await operatorLab();
    const parameters = JSON.parse(
      `{"__proto__": "x", "quote": "'; drop table job_execution; --", "odd": "\\u0000\\\\ #{jobParameters['quote']} 🙂"}`,
    );
    expect(Object.entries((await run('file-name', parameters)).parameters)).toEqual(Object.entries(parameters));
  });
});
