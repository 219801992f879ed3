import type { Runtime } from 'batchwright';
import { expect, test } from 'vitest';
import { until } from '../support/until.js';
import { monitoredRuntime, workJob } from './monitored-jobs.js';

async function scrape(runtime: Runtime): Promise<Record<string, number>> {
  const lines = (await runtime.metrics()).split('\n').filter((line) => line && !line.startsWith('#'));
  return Object.fromEntries(
    lines.map((line) => [line.replace(/^batchwright_| \S+$/g, ''), Number(line.split(' ').at(-1))]),
  );
}

test('executions, durations, items and the last success are counted, and stay counted after a purge', async () => {
  const { runtime, run, operator } = await monitoredRuntime();
  const [, last] = [await run('load'), await run('load')];
  await operator.abandon((await run('work', { fail: 'no' })).executionId);

  expect(await runtime.purge({ olderThan: '0s' })).toMatchObject({ executions: 3 });

  const metrics = await scrape(runtime);
  expect(metrics).toMatchObject({
    'executions_total{job_name="load",status="COMPLETED"}': 2,
    'executions_total{job_name="load",status="FAILED"}': 0,
    'executions_total{job_name="work",status="FAILED"}': 1,
    'execution_duration_seconds_bucket{job_name="load",le="60"}': 2,
    'execution_duration_seconds_bucket{job_name="load",le="+Inf"}': 2,
    'execution_duration_seconds_count{job_name="load"}': 2,
    'items_total{job_name="load",kind="read"}': 10,
    'items_total{job_name="load",kind="written"}': 6,
    'items_total{job_name="load",kind="rejected"}': 2,
    'last_success_timestamp_seconds{job_name="work"}': 0,
    'alerts_pending{channel="webhook"}': 0,
    'alerts_pending{channel="handler"}': 0,
    'alerts_pending{channel="email"}': 0,
    workers: 1,
  });
  expect(metrics['execution_duration_seconds_sum{job_name="load"}']).toBeGreaterThan(0);
  expect(metrics['last_success_timestamp_seconds{job_name="load"}']).toBeCloseTo(last.endTime!.getTime() / 1000, 2);
});

test('every process gives the same answer, and scrapes among running jobs count nothing twice', async () => {
  const { runtime, run, schema, projectDir } = await monitoredRuntime();
  const client = await monitoredRuntime({ schema, projectDir, start: false });

  await Promise.all(
    Array.from({ length: 20 }, (_, index) => run('work').then(() => (index % 2 ? runtime : client.runtime).metrics())),
  );

  expect(await client.runtime.metrics()).toBe(await runtime.metrics());
  expect(await scrape(runtime)).toMatchObject({ 'executions_total{job_name="work",status="COMPLETED"}': 20 });
});

test('queued and running executions are gauges', async () => {
  const { runtime, operator } = await monitoredRuntime({ start: false, concurrency: 1 });
  for (let count = 0; count < 3; count++) await operator.start('work', { hold: 'yes' });
  expect(await scrape(runtime)).toMatchObject({ 'queue_depth{job_name="work"}': 3, workers: 0 });

  await runtime.start();

  await until(async () => (await scrape(runtime))['executions_running{job_name="work"}'] === 1);
  expect(await scrape(runtime)).toMatchObject({ 'queue_depth{job_name="work"}': 2 });
});

test('a timer that is late shows as overdue, and then in the histogram of lateness', async () => {
  const { runtime } = await monitoredRuntime({ start: false });
  await runtime.timers.create({ id: 'soon', job: 'work', schedule: { in: '1ms' } });
  await until(async () => (await scrape(runtime)).timer_overdue_seconds! > 0.1);

  await runtime.start();

  await until(async () => (await scrape(runtime)).timer_lateness_seconds_count === 1);
  expect(await scrape(runtime)).toMatchObject({
    'timer_lateness_seconds_bucket{le="0.1"}': 0,
    'timer_lateness_seconds_bucket{le="60"}': 1,
    timer_overdue_seconds: 0,
  });
});

test("a job's name stays text in a label", async () => {
  const files = { 'jobs/a "b", é.xml': `<job id="odd" version="2.0">${workJob()}</job>` };
  const { runtime, run } = await monitoredRuntime({ files });
  await run('a "b", é');
  expect(await runtime.metrics()).toContain('executions_total{job_name="a \\"b\\", é",status="COMPLETED"} 1\n');
});
