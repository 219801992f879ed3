import type { Timeout } from 'batchwright';
import { expect, it } from 'vitest';
import { timerProject } from './timer-project.js';

it('fires every 2 minutes, daily and weekly over a week with a restart', { timeout: 180_000 }, async () => {
  const project = timerProject();
  const first = await project.worker();
  const timezone = 'UTC';
  const often = { calendar: 'sec=0;min=*/2;hour=*', timezone };
  await first.timers.create({ id: 'often', event: 'tick', schedule: often, missed: 'all', overlap: 'allow' });
  await first.timers.create({ id: 'daily', job: 'extract', schedule: { calendar: 'hour=23', timezone } });
  await first.timers.create({ id: 'weekly', job: 'report', schedule: { calendar: 'dayOfWeek=Sun;hour=1', timezone } });
  const ticks: number[] = [];
  const observer = ({ scheduledTime }: Timeout) => ticks.push(scheduledTime.getTime());
  // Five thousand stops would be slow, so away from the restart the clock moves by whole hours.
  const byHoursTo = async (time: string) => {
    while (project.clock.now() < new Date(time)) await project.clock.jumpTo(new Date(+project.clock.now() + 3_600_000));
  };

  first.timers.observe('tick', observer);
  await byHoursTo('2027-01-06T20:00Z');
  await project.clock.advanceTo('2027-01-06T22:00');
  await first.close();
  await project.clock.jumpTo('2027-01-07T00:31');
  const second = await project.worker();
  second.timers.observe('tick', observer);
  await project.clock.advanceTo('2027-01-07T02:00');
  const afterRestart = await second.timers.history('often', { since: '2027-01-07T00:31' });
  expect(afterRestart.map(({ lateness }) => lateness)).toEqual(Array(45).fill(0));
  await byHoursTo('2027-01-11T00:00Z');

  expect(ticks).toEqual(Array.from({ length: 5040 }, (_, index) => Date.parse('2027-01-04T00:02Z') + index * 120_000));
  expect(await second.timers.history({ troubled: true })).toEqual([]);
  expect(project.runs.map(({ job, at, parameters }) => `${job} ${parameters.scheduledDate} ${at.slice(8)}`)).toEqual([
    'extract 2027-01-04 04T23:00',
    'extract 2027-01-05 05T23:00',
    'extract 2027-01-06 07T00:31',
    'extract 2027-01-07 07T23:00',
    'extract 2027-01-08 08T23:00',
    'extract 2027-01-09 09T23:00',
    'report 2027-01-10 10T01:00',
    'extract 2027-01-10 10T23:00',
  ]);
});

it('bounds the catching up after a long gap, and counts the rest', async () => {
  const project = timerProject();
  const { timers } = await project.worker();
  timers.observe('tick', () => undefined);
  await timers.create({ id: 't', event: 'tick', schedule: { every: '1s' }, missed: 'all', overlap: 'allow' });
  await project.clock.jumpTo('2027-01-07T00:00');
  const total = async (outcome: 'fired' | 'missed') =>
    (await timers.history('t', { outcome, limit: 5000 })).reduce((sum, { count }) => sum + count, 0);
  expect([await total('fired'), await total('missed')]).toEqual([1000, 3 * 86_400 - 1000]);
});
