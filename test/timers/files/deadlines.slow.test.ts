import { expect, test } from 'vitest';
import { inboxProject } from './inbox-project.js';

test("a day's file that has not come raises an alert, and a late one does not stand in for the next day's", async () => {
  const project = inboxProject();
  const { clock, deliver } = project;
  const { timers } = await project.worker();
  await timers.create(project.timer({}, { deadline: '06:00' }));
  deliver('monday.csv');
  await clock.advanceTo('2027-01-05T07:00');
  expect(await timers.overdue()).toMatchObject([{ kind: 'deadline-missed' }]);
  deliver('tuesday.csv');
  await clock.advance('1m');
  expect(await timers.overdue()).toEqual([]);
  await clock.advanceTo('2027-01-06T07:00');
  await timers.pause('inbox');
  await clock.advanceTo('2027-01-08T07:00');
  await timers.resume('inbox');
  await clock.advance('1h');
  expect((await project.alerts()).map(({ message }) => message)).toEqual([
    expect.stringMatching(/for 2027-01-05 by .* 06:00:00.*: no file had arrived at .* since Tue 2027-01-05 00:00/),
    expect.stringContaining('for 2027-01-06'),
  ]);
  expect(await project.ledger(timers)).toEqual(['fired monday.csv', 'missed x1', 'fired tuesday.csv', 'missed x1']);
});

test('a file may count from the evening before, and none is expected on a closed day', async () => {
  const project = inboxProject({}, '2027-01-07T23:00');
  const { timers } = await project.worker();
  await timers.create(project.timer({}, { deadline: { by: '06:00', from: '22:00' }, businessCalendar: 'weekdays' }));
  project.deliver('friday.csv');
  await project.clock.advanceTo('2027-01-11T07:00');
  expect(project.runs).toMatchObject([{ parameters: { scheduledDate: '2027-01-08' } }]);
  expect(await project.alerts()).toMatchObject([
    { message: expect.stringMatching(/2027-01-11 .* since Sun .* 22:00/) },
  ]);
});

test('a duration is counted for each file from its arrival', async () => {
  const project = inboxProject();
  const { timers } = await project.worker();
  project.onJob = ({ parameters }) => expect(parameters.file).not.toMatch('bad.csv');
  await timers.create(project.timer({}, { deadline: '1h' }));
  project.deliver('bad.csv');
  project.deliver('good.csv');
  await project.clock.advance('1m');
  await timers.fire('inbox', { file: project.path('in/good.csv') });
  await project.clock.advance('3d');
  expect((await timers.history('inbox')).map(({ deadlineMissed }) => deadlineMissed)).toEqual([false, false, true]);
});

test("yesterday's file that is run again by hand does not stand in for today's", async () => {
  const project = inboxProject({}, '2027-01-04T05:00');
  const { clock, path } = project;
  const { timers } = await project.worker();
  await timers.create(project.timer({}, { deadline: '06:00' }));
  project.deliver('monday.csv');
  await clock.advanceTo('2027-01-05T05:00');
  await timers.fire('inbox', { file: path('in/monday.csv') });
  await clock.advanceTo('2027-01-06T05:00');
  await timers.fire('inbox', { file: path('by-mail.csv') });
  await clock.advance('2h');
  expect(await project.alerts()).toMatchObject([{ message: expect.stringMatching(/2027-01-05 .* no file had/) }]);
});
