import { checkTimerFiles, timerFromXml, timerToXml, TimerStateError } from 'batchwright';
import { expect, it } from 'vitest';
import { hourly, ledger, timerProject } from './timer-project.js';

const timersXml = (...timers: string[]) => ({ 'jobs/timers.xml': `<timers>\n${timers.join('\n')}\n</timers>` });

it('adds, updates and removes declared timers at a redeploy, and keeps pauses and timers made by hand', async () => {
  const kept = ['<timer id="rate" job="extract" every="7h"/>', '<timer id="once" job="report" in="1m"/>'];
  const project = timerProject(
    timersXml(
      ...kept,
      '<timer id="moved" job="extract" hour="2"/>',
      '<timer id="gone" job="prices" cron="0 3 * * *"/>',
    ),
  );
  const [first, twin] = await Promise.all([project.worker(), project.worker()]);
  await first.timers.create({ id: 'mine', job: 'extract', schedule: { held: true } });
  await first.timers.pause('moved');
  await expect(first.timers.cancel('rate')).rejects.toThrow(TimerStateError);
  await expect(first.timers.update('rate', { missed: 'all' })).rejects.toThrow(/declared in .*timers.xml/);
  await project.clock.advance('5m');
  await Promise.all([first.close(), twin.close()]);

  const added = ['<timer id="new" job="report" every="1d"/>', '<timer id="mine" job="report" every="1d"/>'];
  project.write(timersXml(...kept, ...added, '<timer id="moved" job="extract"><schedule hour="4"/></timer>'));
  const { timers } = await project.worker();
  await project.clock.advance('5m');
  expect(await timers.list()).toMatchObject([
    { id: 'rate', source: 'declared', nextTimeout: new Date('2027-01-04T07:00Z') },
    { id: 'new' },
    { id: 'mine', source: 'manual', job: 'extract' },
    { id: 'moved', paused: true, schedule: { calendar: { hour: '4' } } },
  ]);
  expect(await ledger(timers, 'once')).toEqual(['01-04T00:01 fired']);
  expect(project.logs.map(({ msg }) => msg)).toEqual([
    'timer "gone" was removed, since no live worker declares it',
    expect.stringMatching(/timers.xml:5: .*"mine" exists already/),
  ]);
});

it('removes nothing for a faulty file, nor for a worker with other code', async () => {
  const project = timerProject(timersXml('<timer id="t" job="extract" hour="2"/>'));
  await (await project.worker()).close();
  project.write({ 'jobs/timers.xml': '<timers><timer' });
  expect(await (await project.worker()).timers.count()).toBe(1);
  const elsewhere = timerProject();
  elsewhere.remove('jobs/extract.xml');
  expect(await (await project.worker({ jobsDir: elsewhere.jobsDir })).timers.count()).toBe(1);
});

it("keeps a live worker's timers and their pauses when a worker without timers.xml comes and goes", async () => {
  const project = timerProject(timersXml('<timer id="t" job="extract" hour="2"/>'));
  const { timers } = await project.worker();
  await timers.pause('t');
  await (await project.worker({ jobsDir: timerProject().jobsDir })).close();
  expect(await timers.list()).toMatchObject([{ id: 't', paused: true }]);
});

it('calls a class on its static schedules, with a database, and forgets them with the class', async () => {
  const project = timerProject(
    {
      'jobs/Lunch.ts': `export default class Lunch {
      static schedules = [
        { hour: 12, dayOfWeek: 'Mon-Thu', timezone: 'UTC', info: 'late' },
        { cron: '0 11 * * 5', timezone: 'UTC', method: 'early' },
      ];
      constructor(private readonly context: any) {}
      async timeout(timer: any) {
        const { rows } = await this.context.db.query('select $1::text as info', [timer.info]);
        this.context.log.warn(rows[0].info + ' ' + timer.scheduledDate);
      }
      early(timer: any) { this.context.log.warn('early ' + timer.scheduledDate); }
    }`,
    },
    '2027-01-07T00:00:00Z',
  );
  const first = await project.worker({ artifactFactory: undefined });
  expect((await first.timers.list()).map(({ id }) => id)).toEqual(['Lunch', 'Lunch-2']);
  await project.clock.advance('3d');
  expect(project.logs.map(({ msg }) => msg)).toEqual(['late 2027-01-07', 'early 2027-01-08']);
  await first.close();
  project.remove('jobs/Lunch.ts');
  expect(await (await project.worker()).timers.count()).toBe(0);
});

it('names the line of each fault in timers.xml without a database', async () => {
  const { jobsDir } = timerProject(
    timersXml(
      '<timer id="a" job="extrcat" hour="2"/>',
      '<timer id="b" job="report" hour="24"/>',
      '<timer job="report" hour="2"/>',
      '<timer id="c" job="report" after-jobs="report"/>',
      '<timer id="d" job="report" hour="2" business-calendar="uk"/>',
    ),
  );
  const problems = (await checkTimerFiles(jobsDir)).map(({ line, code }) => `${line} ${code}`);
  expect(problems.sort()).toEqual([
    '2 NO_SUCH_JOB',
    '3 INVALID_SCHEDULE',
    '4 INVALID_TIMER',
    '5 DEPENDENCY_CYCLE',
    '6 NO_SUCH_CALENDAR',
  ]);
});

it('writes a timer as XML that reads back as the same timer', async () => {
  const { timers } = await timerProject().connect();
  const inputs = [
    {
      ...{ job: 'extract', description: ' <a> & "b"\n', parameters: { path: 'a\tb' }, info: { list: ['<', 1] } },
      schedule: [hourly, { calendar: {}, businessDay: -2, end: '2028-01-01' }],
      ...{ retry: 2, deadline: { by: '20:00', job: 'report' }, onClosedDay: 'after' as const, paused: true },
    },
    { callback: 'probe', method: 'run', schedule: { afterJobs: ['extract', 'prices'] }, info: '12', deadline: '2h' },
    { event: 'tick', schedule: { every: '90m' }, persistent: false },
  ];
  for (const input of inputs) {
    const timer = await timers.create(input);
    await timers.cancel(timer.id);
    const again = await timers.create(await timerFromXml(timerToXml(timer)));
    expect(timerToXml(again)).toBe(timerToXml(timer));
    expect([again.info, again.description, again.summary]).toEqual([timer.info, timer.description, timer.summary]);
  }
});
