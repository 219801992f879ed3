import type { BackfilledTime, Timer, TimerOccurrence } from 'batchwright';
import { expect, test } from 'vitest';
import { timingOf } from '../../src/cli/timer/schedule-flags.js';
import { cliProject } from '../support/cli.js';
import { batchlet, step } from './fixtures.js';

const project = () => cliProject({ jobs: { job: step('Work') }, files: { 'jobs/Work.ts': batchlet('') } });

test('a timer is added, changed, paused, backfilled and cancelled', async () => {
  const cli = project();
  const schedule = ['--cron', '30 2 * * *', '--timezone', 'Europe/Oslo', '--retry', 2, '--deadline', '06:00'];
  const added = await cli.run('timer', 'add', 'nightly', '--job', 'job', 'a=1', 'token=hunter2', ...schedule);
  expect(added.stdout).toMatch(/At 02:30 every day \(Europe\/Oslo\)[^]* 02:30:00 \+0[12]:00/);
  expect(added.stdout).not.toContain('hunter2');
  expect(added.stderr).toContain('no worker is alive');

  const changes = ['b=2', '--unset', 'a', '--retry-delay', '5m', '--clear', 'deadline', '--info', '{"n":1}'];
  const updated = await cli.json<Timer>('timer', 'update', 'nightly', '--calendar', 'hour=3', ...changes);
  expect(updated.parameters).toEqual({ token: '********', b: '2' });
  expect(updated).toMatchObject({
    schedule: { calendar: { hour: '3' }, timezone: 'Europe/Oslo' },
    retry: { times: 2, delay: '5m' },
    deadline: null,
    info: { n: 1 },
  });
  const [jobs, past] = await Promise.all([
    cli.json<unknown[]>('jobs'),
    cli.json<BackfilledTime[]>(
      'timer',
      'backfill',
      'nightly',
      '--from',
      '2020-01-01',
      '--to',
      '2020-01-02',
      '--dry-run',
    ),
  ]);
  expect(jobs).toMatchObject([{ name: 'job', lastExecution: null, nextTimeout: updated.nextTimeout }]);
  expect(past.map(({ scheduledDate }) => scheduledDate)).toEqual(['2020-01-01', '2020-01-02']);

  await cli.run('timer', 'pause', 'nightly');
  expect((await cli.run('timer', 'list')).stdout).toMatch(/^nightly +job +paused by cli:/m);
  await cli.run('timer', 'cancel', 'nightly');
  expect((await cli.run('timer', 'show', 'nightly')).code).toBe(2);
});

test('a worker fires a timer, and the history names the execution', async () => {
  const cli = project();
  await cli.run('timer', 'add', 'soon', '--job', 'job', '--in', '100ms');
  await (await cli.worker()).waitForOutput(/job completed/);
  expect(await cli.json<TimerOccurrence[]>('timer', 'history', 'soon')).toMatchObject([
    { outcome: 'fired', executionId: 1 },
  ]);
});

test('a file timer is added and changed, and a worker runs its file', async () => {
  const cli = cliProject({ jobs: { job: step('Work') }, files: { 'jobs/Work.ts': batchlet(''), 'in/a b.csv': '' } });
  const flags = ['--on-file', 'in/*.csv', '--marker', '{stem}.ok', '--deadline', '06:00', '--deadline-from', '22:00'];
  await cli.run('timer', 'add', 'inbox', '--job', 'job', '--timezone', 'Asia/Tokyo', ...flags);
  const updated = await cli.json<Timer>('timer', 'update', 'inbox', '--marker', '', '--deadline', '07:00');
  expect(updated.schedule).toEqual({ onFile: 'in/*.csv', settle: '10s', timezone: 'Asia/Tokyo' });
  expect(updated.deadline).toEqual({ by: '07:00', from: '22:00' });
  await cli.run('timer', 'update', 'inbox', '--settle', '200ms');
  await (await cli.worker()).waitForOutput(/job completed/);
  await cli.run('timer', 'fire', 'inbox', '--file', 'in/other.csv');
  expect((await cli.run('timer', 'history', 'inbox')).stdout).toMatch(
    /in\/other\.csv +manual[^]*COMPLETED +in\/a b\.csv/,
  );
});

test('timer next lists the times of a schedule, in its zone', async () => {
  const args = ['--timezone', 'America/New_York', '--after', '2027-03-13', '--count', 2];
  const cli = project();
  const [json, text] = await Promise.all([
    cli.json<string[]>('timer', 'next', '--cron', '30 2 * * *', ...args),
    cli.run('timer', 'next', 'hour=2;minute=30', ...args),
  ]);
  expect(json).toEqual(['2027-03-13T07:30:00.000Z', '2027-03-14T07:30:00.000Z']);
  expect(text.stdout).toMatch(/^At 02:30 [^]*Sun 2027-03-14 03:30:00 -04:00/);
});

test.each([
  [
    { every: ['15m'], in: '1m' },
    { every: '15m', in: '1m' },
  ],
  [
    { fixedDelay: '1h', at: ['2027-01-04'] },
    { fixedDelay: '1h', at: '2027-01-04' },
  ],
  [{ afterJob: ['a', 'b'] }, { afterJobs: ['a', 'b'] }],
  [{ held: true }, { held: true }],
  [
    { calendar: ['hour=18'], businessDay: 'last' },
    { calendar: 'hour=18', businessDay: 'last' },
  ],
  [
    { calendar: ['hour=1'], cron: ['0 2 * * *'], at: ['2027-01-04'] },
    [{ calendar: 'hour=1' }, { cron: '0 2 * * *' }, { at: '2027-01-04' }],
  ],
])('the flags %j are the schedule %j', (flags, schedule) => {
  expect(timingOf(flags).schedule).toEqual(schedule);
});

test('--in beside a cron expression is refused, since it could mean two things', () => {
  expect(() => timingOf({ cron: ['0 2 * * *'], in: '1m' })).toThrow(/--start to begin later/);
});

test('validate warns of a declared cron expression that has two meanings', async () => {
  const timers = '<timers>\n<timer id="noon" job="job" cron="0 0 12 ? * 2-6"/></timers>';
  const cli = cliProject({
    jobs: { job: step('Work') },
    files: { 'jobs/Work.ts': batchlet(''), 'jobs/timers.xml': timers },
  });
  expect(await cli.json('validate', 'jobs/timers.xml')).toMatchObject([
    { valid: true, warnings: [{ line: 2, code: 'AMBIGUOUS_SCHEDULE', message: expect.stringContaining('MON-FRI') }] },
  ]);
});
