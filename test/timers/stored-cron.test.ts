import { expect, it } from 'vitest';
import { query } from '../support/database.js';
import { ledger, timerProject } from './timer-project.js';

const daily = { cron: '0 9 * * *', timezone: 'UTC' };

it('tells once of each timer from before an upgrade whose meaning is corrected or in doubt', async () => {
  const project = timerProject({}, '2027-01-01T00:00:00Z');
  const { timers } = await project.connect();
  const stored = { mondays: '0 9 */1 * 1', aws: '0 10 9 * ? *', plain: '0 9 * * 1-5' };
  for (const [id, cron] of Object.entries(stored)) {
    await timers.create({ id, callback: 'probe', schedule: daily, deadline: '1h' });
    const rewrite = `update ${project.schema}.timer set definition = replace(definition::text, $1, $2)::json where id = $3`;
    await query(rewrite, [daily.cron, cron, id]);
  }
  await query(`insert into ${project.schema}.timer_to_review select key from ${project.schema}.timer`);

  await Promise.all([project.worker(), project.worker()]);
  expect(await timers.getNextTimeout('mondays')).toEqual(new Date('2027-01-04T09:00Z'));
  await project.clock.advanceTo('2027-01-04T12:00Z');

  expect(await ledger(timers, 'mondays')).toEqual(['01-04T09:00 fired']);
  expect(await ledger(timers, 'aws')).toEqual(['01', '02', '03', '04'].map((day) => `01-${day}T09:10 fired`));
  const alerts = await project.alerts();
  expect(alerts).toEqual([
    { kind: 'timer-changed', message: expect.stringMatching(/"mondays" has changed its meaning.*at 09:00 on Monday/) },
    { kind: 'timer-changed', message: expect.stringMatching(/"aws" may not mean .* AWS's form/) },
  ]);
  expect(project.logs.map(({ msg }) => msg)).toEqual(alerts.map(({ message }) => message));
  expect(await timers.update('aws', { description: 'to mend' })).toMatchObject({
    warnings: [expect.stringContaining('AWS')],
  });
  expect(await timers.update('aws', { schedule: daily })).not.toHaveProperty('warnings');
});

it('warns of a doubtful schedule when it is created or declared', async () => {
  const project = timerProject({
    'jobs/timers.xml': '<timers>\n<timer id="a" job="report" cron="0 0 9 ? * 2"/></timers>',
  });
  const { timers } = await project.worker();
  await timers.create({ id: 'b', job: 'report', schedule: { cron: '0 0 9 ? * 6' } });
  expect(project.logs.map(({ msg }) => msg)).toEqual([
    expect.stringMatching(/timers.xml:2: .*MON for Quartz's/),
    expect.stringMatching(/^timer "b": .*FRI for Quartz's/),
  ]);
});

it('tells of a timer from before an upgrade whose calendar has a rule that was misread', async () => {
  const yearly = (day: string) =>
    `BEGIN:VCALENDAR\nBEGIN:VEVENT\nSUMMARY:Day off\nDTSTART;VALUE=DATE:${day}\nRRULE:FREQ=YEARLY\nEND:VEVENT\nEND:VCALENDAR`;
  const project = timerProject({
    'jobs/calendars/leap.ics': yearly('20240229'),
    'jobs/calendars/plain.ics': yearly('20241231'),
  });
  const { timers } = await project.connect();
  for (const id of ['leap', 'plain'])
    await timers.create({ id, callback: 'probe', schedule: daily, businessCalendar: id });
  await query(`insert into ${project.schema}.timer_to_review select key from ${project.schema}.timer`);
  await project.worker();
  expect(await project.alerts()).toEqual([
    { kind: 'timer-changed', message: expect.stringMatching(/^Timer "leap" may fire on other days.*"Day off"/) },
  ]);
});
