import { expect, test } from 'vitest';
import { query } from '../support/database.js';
import { jobXml } from '../support/runtime.js';
import { until } from '../support/until.js';
import { monitoredRuntime, workJob } from './monitored-jobs.js';

const age = (schema: string, ...ids: number[]) =>
  query(
    `update ${schema}.job_execution set create_time = create_time - interval '10d', end_time = end_time - interval '10d'
     where id = any ($1)`,
    [ids],
  );

async function rowsIn(schema: string, ...tables: string[]): Promise<number[]> {
  return Promise.all(tables.map(async (table) => (await query(`select from ${schema}.${table}`)).length));
}

test('old instances go whole, with their logs and rejects, and a dry run counts the same', async () => {
  const { runtime, run, rerun, schema } = await monitoredRuntime();
  await run('load');
  await rerun(await run('work', { fail: 'once' }));
  await age(schema, 1, 2, 3);
  const counts = { instances: 2, executions: 3, logs: 2, rejects: 1, keptRestartable: 0 };

  expect(await runtime.purge({ olderThan: '11d' })).toMatchObject({ executions: 0 });
  expect(await runtime.purge({ olderThan: '9d', dryRun: true })).toMatchObject({ ...counts, dryRun: true });
  expect(await runtime.purge({ olderThan: '9d' })).toMatchObject(counts);

  const tables = [
    'job_instance',
    'job_execution',
    'execution_detail',
    'step_execution',
    'execution_log',
    'rejected_record',
  ];
  expect(await rowsIn(schema, ...tables)).toEqual(tables.map(() => 0));
});

test('what can be restarted stays unless forced; what runs, or ran lately, stays even then', async () => {
  const files = { 'jobs/once.xml': jobXml('once', workJob(), 'restartable="false"') };
  const { runtime, operator, run, rerun, schema } = await monitoredRuntime({ files });
  const remaining = async () => (await operator.listExecutions()).map(({ executionId }) => executionId).reverse();
  await run('work', { fail: '1 can be restarted' });
  await run('once', { fail: '2 cannot' });
  await operator.abandon((await run('work', { fail: '3 is abandoned' })).executionId);
  await rerun(await run('work', { fail: '4 has the recent restart 5' }));
  await operator.restart((await run('work', { fail: '6 has the running restart 7' })).executionId, { hold: 'yes' });
  await age(schema, 1, 2, 3, 4, 6, 7);

  expect(await runtime.purge({ olderThan: '1d' })).toMatchObject({ instances: 2, keptRestartable: 1 });
  expect(await remaining()).toEqual([1, 4, 5, 6, 7]);
  expect(await runtime.purge({ olderThan: '1d', force: true })).toMatchObject({ instances: 1, keptRestartable: 0 });
  expect(await remaining()).toEqual([4, 5, 6, 7]);
});

test('a restart that races a forced purge either runs or is refused, and is never lost', async () => {
  const { runtime, operator, run } = await monitoredRuntime({ concurrency: 20 });
  const failed = await Promise.all(Array.from({ length: 12 }, () => run('work', { fail: 'no' })));

  const [restarts] = await Promise.all([
    Promise.allSettled(failed.map(({ executionId }) => operator.restart(executionId, { hold: 'yes' }))),
    runtime.purge({ olderThan: '0s', force: true }),
  ]);

  for (const restart of restarts) {
    const result =
      restart.status === 'rejected'
        ? restart.reason.name
        : (await operator.getJobExecutions(await operator.getJobInstance(restart.value))).length;
    expect(result, 'the refusal, or the number of executions').toBeOneOf(['NoSuchJobExecutionError', 2]);
  }
});

test('many executions and many rejects go in batches, and two purges at once count each row once', async () => {
  const { runtime, schema } = await monitoredRuntime({ start: false });
  await query(`
    insert into ${schema}.job_instance (job_name, job_xml_name) select 'old', 'old' from generate_series(1, 1200);
    insert into ${schema}.job_execution (instance_id, job_name, job_xml_name, parameters, batch_status, end_time)
    select id, 'old', 'old', '{}', 'COMPLETED', now() from ${schema}.job_instance;
    insert into ${schema}.rejected_record (execution_id, step_execution_id, chunk, kind, phase, error)
    select 700, 1, 1, 'rejected', 'write', '{}' from generate_series(1, 10001)`);
  await expect(runtime.purge({ olderThan: '0s', signal: AbortSignal.abort() })).rejects.toThrow(/abort/);

  const [one, other] = await Promise.all([runtime.purge({ olderThan: '0s' }), runtime.purge({ olderThan: '0s' })]);

  expect([one.executions + other.executions, one.rejects + other.rejects]).toEqual([1200, 10_001]);
  expect(await rowsIn(schema, 'job_instance')).toEqual([0]);
});

test('old ledger rows go, but not that of a run which is kept', async () => {
  const { runtime, operator } = await monitoredRuntime();
  const { timers } = runtime;
  await timers.create({ id: 'good', job: 'work', schedule: { in: '1ms' } });
  await timers.create({ id: 'bad', job: 'work', parameters: { fail: 'no' }, schedule: { in: '1ms' } });
  await until(async () => (await timers.count()) === 0 && (await operator.getRunningExecutions('work')).length === 0);

  await until(async () => (await runtime.purge({ olderThan: '0s', dryRun: true, force: true })).occurrences === 2);
  expect(await runtime.purge({ olderThan: '0s' })).toMatchObject({ occurrences: 1, executions: 1 });
  expect(await timers.history()).toMatchObject([{ timerId: 'bad', batchStatus: 'FAILED' }]);
});

test('a dependency still counts a completion that was purged', async () => {
  const { runtime, run } = await monitoredRuntime({ jobs: { report: workJob() } });
  await runtime.timers.create({ id: 'then', job: 'report', schedule: { afterJobs: ['work', 'load'] } });
  await run('work');
  expect(await runtime.purge({ olderThan: '0s' })).toMatchObject({ executions: 1 });

  await run('load');
  await until(async () => (await runtime.timers.history('then'))[0]?.batchStatus === 'COMPLETED');
});

test('the proof that a deadline was met stays until the deadline is judged', async () => {
  const { runtime } = await monitoredRuntime({ jobs: { report: workJob() } });
  const { timers } = runtime;
  await timers.create({ id: 'then', job: 'report', schedule: { afterJobs: ['work'] } });
  const deadline = { within: '1h', job: 'report' };
  await timers.create({ id: 'first', job: 'work', schedule: { every: '1d', in: '1ms' }, deadline });
  await until(async () => (await timers.history('then'))[0]?.batchStatus === 'COMPLETED');

  expect(await runtime.purge({ olderThan: '0s', force: true })).toMatchObject({ executions: 0 });
  expect(await timers.history('first')).toHaveLength(1);
});

test('with retention set, a worker purges by itself', async () => {
  const { operator, run } = await monitoredRuntime({ files: { '.env': 'BATCHWRIGHT_RETENTION=500ms' } });
  await run('work', { fail: 'stays' });
  await run('work');
  await until(async () => (await operator.listExecutions()).length === 1);
  expect(await operator.listExecutions()).toMatchObject([{ batchStatus: 'FAILED' }]);
});

test('options that could delete by mistake are refused', async () => {
  const { runtime } = await monitoredRuntime({ start: false });
  for (const options of [undefined, {}, { olderThan: '1d', dryrun: true }, { olderThan: '1d', force: 'false' }])
    await expect(runtime.purge(options as never)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(runtime.purge({ olderThan: '30' })).rejects.toMatchObject({ code: 'INVALID_DURATION' });
  await expect(runtime.purge({ olderThan: '6M' })).rejects.toThrow(/minutes.*180d/);
});
