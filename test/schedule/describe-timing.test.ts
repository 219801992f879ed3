import { previewSchedule } from 'batchwright';
import { expect, it } from 'vitest';

it.each([
  [{ calendar: {} }, 'At 00:00 every day (UTC)'],
  [{ calendar: 'hour=2,14;dayOfWeek=Fri-Mon' }, 'At 02:00 and 14:00 on Monday and Friday to Sunday (UTC)'],
  [{ calendar: 'hour=*;minute=*;second=*' }, 'Every second (UTC)'],
  [{ calendar: 'hour=*;minute=*;second=30/10' }, 'At seconds 30, 40 and 50 of every minute (UTC)'],
  [{ calendar: 'hour=*;minute=*/14' }, 'At minutes 0, 14, 28, 42 and 56 of every hour (UTC)'],
  [{ calendar: 'hour=0/2;minute=0/20;dayOfWeek=1-5' }, 'Every 20 minutes in every 2nd hour on Monday to Friday (UTC)'],
  [
    { calendar: 'hour=12/2;dayOfMonth=2nd Tue' },
    'Every 2 hours from 12:00 to 22:00 on the 2nd Tuesday of the month (UTC)',
  ],
  [
    { calendar: 'dayOfMonth=-1,27-3;dayOfWeek=Sun;month=Nov;year=2030' },
    'At 00:00 on the 2nd to last day and the 27th to the 3rd of the month and on Sunday in November in 2030 (UTC)',
  ],
  [{ cron: '*/5 9-17 * * *' }, 'Every 5 minutes from 09:00 to 17:59 (UTC)'],
  [{ cron: '15 * * * *', end: '2030-01-01' }, 'Every hour at minute 15, until 2030-01-01 23:59:59 (UTC)'],
  [
    { cron: '0 18 * * *', businessDay: 'last' },
    'At 18:00 on the last business day of the month (UTC), by the calendar "weekdays"',
  ],
  [{ every: '1h30m' }, 'Every 1 hour 30 minutes'],
  [{ fixedDelay: '15m' }, '15 minutes after each run ends'],
  [{ at: '2030-01-04T02:00' }, 'Once, at 2030-01-04 02:00:00 (UTC)'],
  [{ afterJobs: ['a', 'b'] }, 'After a and b complete'],
  [{ onFile: 'in/*.csv' }, 'When a file arrives at in/*.csv and is unchanged for 10 seconds'],
  [{ onFile: 'in/*', marker: '{stem}.ok' }, 'When a file arrives at in/* and has its marker {stem}.ok'],
])('describes %j', async (schedule, summary) => {
  expect((await previewSchedule({ schedule, timezone: 'UTC' })).summary).toBe(summary);
});

it('warns of an increment that the default hour confines to midnight', async () => {
  expect((await previewSchedule({ schedule: { calendar: 'minute=*/5' } })).warnings).toEqual([
    expect.stringContaining('hour=*'),
  ]);
});
