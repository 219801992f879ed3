import { expect, test } from 'vitest';
import { until } from '../support/until.js';
import { monitoredRuntime, workJob } from './monitored-jobs.js';

test('with no worker, it reports that and the timers that are overdue; a worker clears both', async () => {
  const { runtime, operator } = await monitoredRuntime({ start: false });
  await operator.start('work', { hold: 'a foreground run is no worker' }, { foreground: true });
  await runtime.timers.create({ id: 'soon', job: 'load', schedule: { in: '1ms' } });

  await until(async () => (await runtime.check({ grace: '0s' })).problems.length === 2);
  expect(await runtime.check({ grace: '0s' })).toMatchObject({
    ok: false,
    problems: [{ code: 'NO_WORKER' }, { code: 'TIMER_OVERDUE', timerId: 'soon' }],
  });
  expect((await runtime.check()).problems).toMatchObject([{ code: 'NO_WORKER' }]);

  await runtime.start();
  await until(async () => (await runtime.check({ grace: '0s' })).ok);
});

test('a queued job that no live worker has is a problem', async () => {
  const { runtime, schema } = await monitoredRuntime();
  const { operator } = await monitoredRuntime({ schema, jobs: { undeployed: workJob() }, start: false });
  await operator.start('undeployed');
  expect((await runtime.check({ grace: '0s' })).problems).toMatchObject([
    { code: 'JOB_UNSERVED', jobName: 'undeployed' },
  ]);
});

test('a missed deadline is a problem, and an alert', async () => {
  const kinds: string[] = [];
  const { runtime } = await monitoredRuntime({ alerts: ({ kind, timerId }) => kinds.push(`${kind} ${timerId}`) });
  const parameters = { hold: 'yes' };
  await runtime.timers.create({
    id: 'due',
    job: 'work',
    parameters,
    schedule: { every: '1h', in: '1ms' },
    deadline: '200ms',
  });

  await until(() => kinds.length > 0);
  expect(kinds).toEqual(['deadline-missed due']);
  expect((await runtime.check()).problems).toMatchObject([{ code: 'DEADLINE_MISSED', timerId: 'due' }]);
});
