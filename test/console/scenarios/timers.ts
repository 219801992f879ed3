import type { Timer } from 'batchwright';
import { expect } from 'vitest';
import { until } from '../../support/until.js';
import { confirm, field, fill, follow, inBrowser, openConsole, press, region, shows, title } from '../browser.js';
import { sampleServer } from '../sample-project.js';

inBrowser('creates, edits, duplicates and deletes a timer, and refuses a duplicate id', async () => {
  const { url, timers } = await sampleServer();
  const page = await openConsole(url, 'timers');
  await shows(page.getByRole('main'), 'No timers yet');

  await follow(page, 'New timer');
  await field(page, 'Job').selectOption('load');
  await fill(page, { Id: 'nightly', Description: 'Loads the orders', note: 'north', Hour: '25' });
  await shows(region(page, 'Preview').getByRole('alert'), '25');
  await fill(page, { Hour: '3', 'Time zone': 'Europe/Oslo', 'Start date': '2090-01-01', 'End date': '2090-01-31' });
  await field(page, 'Business calendar').selectOption('office');
  await shows(region(page, 'Preview'), /At 03:00 every day.*1 Jan 2090 03:00 CET.*Skipped.*Stocktaking/);
  await fill(page, { Retries: '2', 'Wait before a retry': '5m' });
  await field(page, 'Deadline').selectOption('by');
  await fill(page, { 'Complete by': '06:00' });
  await press(page, 'Create timer');
  await shows(title(page), 'nightlyScheduled');
  expect(await timers.get('nightly')).toMatchObject({
    job: 'load',
    description: 'Loads the orders',
    parameters: { note: 'north' },
    schedule: { calendar: { hour: '3' }, start: '2089-12-31T23:00:00.000Z', end: '2090-01-31T22:59:59.999Z' },
    businessCalendar: 'office',
    retry: { times: 2, delay: '5m' },
    deadline: { by: '06:00' },
  });

  await follow(page, 'Edit');
  await fill(page, { Minute: '30', 'End date': '' });
  await press(page, 'Save');
  await shows(region(page, 'Schedule'), 'At 03:30');
  expect((await timers.get('nightly')).schedule).not.toHaveProperty('end');

  await follow(page, 'Duplicate');
  await fill(page, { Id: 'nightly' });
  await press(page, 'Create timer');
  await shows(page.getByRole('alert'), 'The timer "nightly" exists already');
  expect(await field(page, 'Id').getAttribute('aria-invalid')).toBe('true');
  await fill(page, { Id: 'follower' });
  await field(page, 'Kind').selectOption('afterJobs');
  await field(page, 'branch').check();
  await press(page, 'Create timer');
  await shows(title(page), 'followerWaiting');
  expect(await timers.get('follower')).toMatchObject({ job: 'load', schedule: { afterJobs: ['branch'] } });

  await confirm(page, 'Delete');
  await shows(page.locator('td.cell-lead a'), /^nightly$/);
  expect(await timers.find('follower')).toBeUndefined();
});

inBrowser('creates a timer that waits for files, and runs one by hand', async () => {
  const { url, timers } = await sampleServer();
  const page = await openConsole(url, 'timers');
  await follow(page, 'New timer');
  await field(page, 'Job').selectOption('branch');
  await field(page, 'Kind').selectOption('onFile');
  await field(page, 'Deadline').selectOption('by');
  await fill(page, { Id: 'inbox', Files: 'absent/*.csv', 'Marker file': '{name}.done' });
  await fill(page, { 'Complete by': '06:00', 'A file counts from': '22:00' });
  await shows(region(page, 'Preview'), 'When a file arrives at absent/*.csv and has its marker {name}.done');
  await press(page, 'Create timer');
  await shows(page.getByRole('main'), 'Cannot list absent/*.csv');
  expect(await timers.get('inbox')).toMatchObject({ overlap: 'queue', deadline: { by: '06:00', from: '22:00' } });

  await press(page, 'Fire now');
  await fill(page, { File: 'in/a&b.csv' });
  await page.getByRole('dialog').getByRole('button', { name: 'Fire now' }).click();
  await shows(region(page, 'Ledger'), 'in/a&b.csv');
});

inBrowser('loses no schedule, info or secret when a timer is saved or duplicated', async () => {
  const { url, timers, received } = await sampleServer();
  const original = await timers.create({
    id: 'größe:1',
    job: 'load',
    parameters: { apiKey: 'key-12345', note: 'two\nlines', target: 'postgres://app:hunter22@db/app', blank: '' },
    schedule: [
      { cron: '15 4 * * 1-5', businessDay: 'last', timezone: 'Asia/Kolkata', end: '2095-06-30T12:00:07.250Z' },
      { every: '90m', at: '2090-10-29T01:30:00.500Z', timezone: 'Europe/Oslo' },
    ],
    businessCalendar: 'office',
    onClosedDay: 'after',
    missed: 'all',
    overlap: 'queue',
    deadline: { within: '2h' },
    info: { team: 'billing', limits: [1, null] },
  });
  const settingsOf = (timer: Timer) => ({
    ...timer,
    id: 0,
    timeRemaining: 0,
    createTime: 0,
    createdBy: 0,
    lastUpdatedTime: 0,
    updatedBy: 0,
  });
  const page = await openConsole(url, `timers/${encodeURIComponent(original.id)}/edit`);

  await press(page, 'Save');
  await follow(page, 'Duplicate');
  await press(page, 'Create timer');
  await shows(title(page), 'größe:1-copyScheduled');
  expect(settingsOf(await timers.get('größe:1'))).toEqual(settingsOf(original));
  expect(settingsOf(await timers.get('größe:1-copy'))).toEqual(settingsOf(original));

  await confirm(page, 'Fire now');
  await shows(region(page, 'Ledger'), /Completed.*Fired by hand/);
  await timers.fire('größe:1');
  await until(() => received.length === 2);
  expect(received.map(({ apiKey }) => apiKey)).toEqual(['key-12345', 'key-12345']);
});

inBrowser('pauses and resumes a timer, and backfills it after a dry run', async () => {
  const { url, timers } = await sampleServer();
  await timers.create({ id: 'yearly', job: 'load', schedule: { cron: '0 2 1 1 *', timezone: 'UTC' } });
  const page = await openConsole(url, 'timers/yearly');

  await press(page, 'Pause');
  await shows(title(page), 'Paused');
  await press(page, 'Resume');
  await shows(title(page), 'Scheduled');

  await press(page, 'Backfill');
  await fill(page, { From: '2020-01-01', To: '2021-01-01' });
  await press(page, 'Dry run');
  await shows(page.locator('.plan'), '2 of 2 times would run');
  expect(await timers.history('yearly', { outcome: ['fired', 'waiting'] })).toEqual([]);
  await press(page, 'Queue 2 runs');
  await shows(region(page, 'Ledger'), /1 Jan 2021 02:00 UTC.*Completed.*1 Jan 2020 02:00 UTC.*Completed.*Backfilled/);
});
