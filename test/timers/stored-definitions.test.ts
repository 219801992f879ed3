import { expect, it } from 'vitest';
import { query } from '../support/database.js';
import { ledger, timerProject } from './timer-project.js';

it('gives a stored timer the default of each field that it lacks', async () => {
  const project = timerProject({}, '2027-01-01T00:00:00Z');
  const { timers } = await project.connect();
  const created = await timers.create({ id: 'old', job: 'report', schedule: { cron: '0 9 * * *', timezone: 'UTC' } });
  await query(
    `update ${project.schema}.timer
     set definition = json_build_object('kind', kind, 'target', target, 'schedules', definition -> 'schedules')`,
  );

  expect(await timers.get('old')).toEqual(created);
  expect(await timers.list()).toEqual([created]);
  await project.worker();
  await project.clock.advanceTo('2027-01-01T12:00Z');
  expect(await ledger(timers, 'old')).toEqual(['01-01T09:00 fired']);
});
