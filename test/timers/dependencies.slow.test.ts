import { expect, it } from 'vitest';
import { gate, ledger, nightly, timerProject } from './timer-project.js';

const reportsOf = (project: ReturnType<typeof timerProject>) =>
  project.runs.filter(({ job }) => job === 'report').map(({ parameters }) => parameters.scheduledDate);

it('starts a job once for each set of completions, matched by date, and counts a restart', async () => {
  const project = timerProject();
  const { timers, operator } = await project.worker();
  await timers.create({ id: 'report', job: 'report', schedule: { afterJobs: ['extract', 'prices'], timezone: 'UTC' } });
  const run = async (job: string, parameters = {}) => {
    const execution = await operator.waitFor(await operator.start(job, parameters));
    await project.clock.advance('1s');
    return execution;
  };

  await run('extract', { note: 'a\0b' });
  await run('extract');
  expect(reportsOf(project)).toEqual([]);
  await run('prices');
  expect(reportsOf(project)).toEqual(['2027-01-04']);

  const [first, second] = [{ scheduledDate: '2026-12-01' }, { scheduledDate: '2026-12-02' }];
  await run('extract', first);
  project.onJob = () => Promise.reject(new Error('no prices'));
  const failed = await run('prices', first);
  project.onJob = () => undefined;
  await run('prices', second);
  await run('extract', second);
  await operator.waitFor(await operator.restart(failed.executionId));
  await project.clock.advance('1s');
  expect(reportsOf(project)).toEqual(['2027-01-04', '2026-12-02', '2026-12-01']);
});

it('keeps a completion until a worker that has the dependent job is up', async () => {
  const project = timerProject();
  await (await project.connect()).timers.create({ job: 'report', schedule: { afterJobs: ['extract'] } });
  const elsewhere = timerProject();
  elsewhere.remove('jobs/report.xml');
  const first = await project.worker({ jobsDir: elsewhere.jobsDir });
  await first.operator.waitFor(await first.operator.start('extract', { scheduledDate: '2027-01-01' }));
  await first.close();
  await project.worker();
  await project.clock.advance('1s');
  expect(reportsOf(project)).toEqual(['2027-01-01']);
});

it('refuses a cycle, on creation and on update', async () => {
  const { timers } = await timerProject().connect();
  await timers.create({ id: 'a', job: 'prices', schedule: { afterJobs: ['extract'] } });
  await timers.create({ id: 'b', job: 'report', schedule: { afterJobs: ['prices'] } });
  const closing = timers.create({ job: 'extract', schedule: { afterJobs: ['report'] } });
  await expect(closing).rejects.toThrow('cycle: extract → prices → report → extract');
  await expect(timers.update('a', { schedule: { afterJobs: ['report'] } })).rejects.toThrow('cycle');
  await expect(timers.update('b', { job: 'prices' })).rejects.toThrow('prices → prices');
});

it('reports a deadline that passed while no worker was up, and alerts once when two are', async () => {
  const project = timerProject();
  const { timers } = await project.connect();
  await timers.create({ id: 't', job: 'extract', schedule: nightly, deadline: '30m', missed: 'skip' });
  await project.clock.jumpTo('2027-01-04T03:00');
  expect((await timers.overdue()).map(({ kind }) => kind)).toEqual(['not-fired', 'deadline-missed']);

  await Promise.all([project.worker(), project.worker()]);
  await project.clock.advance('1h');
  expect(await project.alerts()).toEqual([
    { kind: 'deadline-missed', message: expect.stringContaining('for 2027-01-04') },
  ]);
  expect(await timers.history('t')).toMatchObject([{ outcome: 'missed', deadlineMissed: true }]);
  await timers.fire('t');
  await project.clock.advance('1m');
  expect(await timers.overdue()).toEqual([]);
});

it("misses a dependent timer's deadline when what it follows never completes", async () => {
  const project = timerProject();
  const { timers } = await project.worker();
  await timers.create({ id: 'head', job: 'extract', schedule: nightly });
  await timers.create({ id: 'middle', job: 'prices', schedule: { afterJobs: ['extract'] } });
  await timers.create({
    id: 'tail',
    job: 'report',
    schedule: { afterJobs: ['prices'], timezone: 'UTC' },
    deadline: '06:00',
  });
  project.onJob = ({ parameters }) => parameters.scheduledDate === '2027-01-05' && Promise.reject(new Error('no file'));
  await project.clock.advance('3d');
  await timers.pause('head');
  await project.clock.advance('2d');

  expect(await ledger(timers, 'tail')).toEqual(['01-04T02:00 fired', '01-05T02:00 missed', '01-06T02:00 fired']);
  expect((await project.alerts()).map(({ message }) => message)).toEqual([
    'Timer "tail" was not done for 2027-01-05 by its deadline, Tue 2027-01-05 06:00:00 +00:00: it was still waiting for prices.',
  ]);
});

it('closes the books on the last business day at 18:00 in London, reports, and alerts at 20:00, for a year', async () => {
  const project = timerProject(
    {
      'jobs/calendars/england.txt': ['01-01', '03-26', '03-29', '05-03', '05-31', '08-30', '12-27', '12-28']
        .map((day) => `2027-${day}`)
        .join('\n'),
      'jobs/timers.xml': `<timers>
        <timer id="month-end" job="extract" business-calendar="england" deadline="20:00" deadline-job="report">
          <schedule hour="18" business-day="last" timezone="Europe/London"/>
        </timer>
        <timer id="month-end-report" job="report">
          <schedule after-jobs="extract"/>
        </timer>
      </timers>`,
    },
    '2027-01-01T00:00:00Z',
  );
  const { timers } = await project.worker();
  const slowReport = gate();
  project.onJob = ({ job, parameters: { scheduledDate } }) => {
    if (job === 'extract' && scheduledDate === '2027-04-30') throw new Error('the ledger is locked');
    return job === 'report' && scheduledDate === '2027-09-30' ? slowReport.opened : undefined;
  };

  await project.clock.advanceTo('2027-09-30T16:59Z');
  await project.clock.advanceTo('2027-09-30T17:00Z', { waitForRuns: false });
  await expect.poll(() => reportsOf(project), { timeout: 30_000 }).toContain('2027-09-30');
  await project.clock.advance('3h', { waitForRuns: false });
  slowReport.open();
  await project.clock.advanceTo('2028-01-01');

  const closings = project.runs.filter(({ job }) => job === 'extract').map(({ at }) => at.slice(5, 13));
  expect(closings).toEqual(
    '01-29T18 02-26T18 03-31T17 04-30T17 05-28T17 06-30T17 07-30T17 08-31T17 09-30T17 10-29T17 11-30T18 12-31T18'.split(
      ' ',
    ),
  );
  expect(reportsOf(project)).toEqual(
    closings.map((at) => `2027-${at.slice(0, 5)}`).filter((day) => day !== '2027-04-30'),
  );
  expect((await project.alerts()).map(({ message }) => message)).toEqual([
    expect.stringMatching(/^Job "report" .* for 2027-04-30 .* 20:00:00 \+01:00: it has not started/),
    expect.stringMatching(/^Job "report" .* for 2027-09-30 .* 20:00:00 \+01:00: execution \d+ has not ended/),
  ]);
  expect(await timers.history('month-end', { troubled: true })).toHaveLength(2);
  expect(project.logs.filter(({ msg }) => msg.includes('run out of dates'))).toHaveLength(1);
});
