import { BatchRuntimeError, previewSchedule, type TimingInput } from 'batchwright';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { projectFolder } from '../support/project-folder.js';
import { timerProject } from './timer-project.js';

const daily = { cron: '0 9 * * *', timezone: 'UTC' };
const christmas = 'Bank holidays\n2027-12-27 Christmas Day\n2027-12-28..2027-12-29 # offices shut\n';
const events = (...bodies: string[]) =>
  `BEGIN:VCALENDAR\nVERSION:2.0\n${bodies.map((body) => `BEGIN:VEVENT\n${body.replaceAll(' | ', '\n')}\nEND:VEVENT\n`).join('')}END:VCALENDAR\n`;
const recurring = events(
  'UID:1 | SUMMARY:Spring holiday | DTSTART;VALUE=DATE:20200525 | RRULE:FREQ=YEARLY;BYMONTH=5;BYDAY=-1MO',
  'UID:2 | SUMMARY:Retreat | DTSTART;VALUE=DATE:20250602 | DTEND;VALUE=DATE:20250604 | RRULE:FREQ=YEARLY | EXDATE;VALUE=DATE:20260602',
  'UID:3 | SUMMARY:Called off | STATUS:CANCELLED | DTSTART;VALUE=DATE:20270601',
  'UID:4 | SUMMARY:Stocktaking | DTSTART;VALUE=DATE:20250604 | RRULE:FREQ=YEARLY',
  'UID:4 | SUMMARY:Stocktaking | RECURRENCE-ID;VALUE=DATE:20270604 | DTSTART;VALUE=DATE:20270607',
);

function preview(file: string, content: string | Uint8Array, timer: Partial<TimingInput>, after: string, count = 3) {
  const { jobsDir } = projectFolder({ [`jobs/calendars/${file}`]: content });
  return previewSchedule({ schedule: daily, businessCalendar: 'uk', ...timer }, { jobsDir, after, count });
}

const days = async (...input: Parameters<typeof preview>) =>
  (await preview(...input)).nextTimeouts.map((time) => time.toISOString().slice(5, 10));

it.each([
  ['skip', '0 9 * * *', ['12-23', '12-24', '12-30']],
  ['after', '0 9 * * *', ['12-23', '12-24', '12-30']],
  ['after', '0 9 25 * *', ['12-30', '01-25', '02-25']],
  ['before', '0 9 28 * *', ['12-24', '01-28', '02-28']],
  ['before', '0 9 1 * *', ['12-31', '02-01', '03-01']],
] as const)('with the rule %s, %s fires on %j', async (onClosedDay, cron, expected) => {
  expect(await days('uk.txt', christmas, { schedule: { ...daily, cron }, onClosedDay }, '2027-12-23')).toEqual(
    expected,
  );
});

it.each([
  [1, ['12-01', '01-03', '02-01']],
  ['3rd', ['12-03', '01-05', '02-03']],
  [-3, ['12-24', '01-27', '02-25']],
])('finds business day %s of the month', async (businessDay, expected) => {
  expect(await days('uk.txt', christmas, { schedule: { ...daily, businessDay } }, '2027-12-01')).toEqual(expected);
});

it('shows the effect in the preview, and warns when the dates run out', async () => {
  const { times, warnings } = await preview('uk.txt', christmas, {}, '2027-12-26', 2);
  expect(times.slice(0, 2)).toMatchObject([
    { effect: 'skipped', reason: '2027-12-26 is closed (Sunday)' },
    { effect: 'skipped', reason: '2027-12-27 is closed (Christmas Day)' },
  ]);
  expect(warnings).toEqual([]);
  expect((await preview('uk.txt', christmas, {}, '2027-12-31')).warnings).toEqual([expect.stringContaining('run out')]);
});

it('reads recurring, multi-day, moved and cancelled events', async () => {
  expect(await days('uk.ics', recurring, {}, '2027-05-29')).toEqual(['06-01', '06-04', '06-08']);
  expect(await days('uk.ics', recurring, {}, '2026-06-02')).toEqual(['06-02', '06-03', '06-05']);
  expect((await preview('uk.ics', recurring, {}, '2090-01-01')).warnings).toEqual([]);
});

it.each([
  ['uk.csv', '\uFEFFName;Date\r\n"Christmas Day";2027-12-27\r\n;\r\n'],
  ['uk.txt', Buffer.from('\uFEFF2027/12/27\tNoël\r', 'utf16le')],
  ['uk.json', '["2027-12-26", "2027-12-27"]'],
  ['uk.ics', `\uFEFF${events('DTSTART:20271227T090000Z | DTEND:20271228T000000Z').replaceAll('\n', '\r\n')}`],
])('reads %s as it was saved', async (file, content) => {
  expect(await days(file, content, {}, '2027-12-25', 1)).toEqual(['12-28']);
});

it('takes the weekend from the file', async () => {
  expect(await days('uk.txt', 'weekend: Fri, Sat', {}, '2027-12-23')).toEqual(['12-23', '12-26', '12-27']);
});

it.each([
  ['uk.txt', '2027-01-01\n01/02/2027', /uk.txt:2: .* year first/],
  ['uk.txt', '2027-02-30', /uk.txt:1: .* not a date/],
  ['uk.txt', '', /has no dates/],
  ['uk.ics', events('DTSTART:20270101T000000 | RRULE:FREQ=SECONDLY'), /must recur/],
  ['uk.ics', events('DTSTART:20270101T000000 | RRULE:FREQ=DAILY;INTERVAL=7;BYDAY=TU'), /must recur/],
])('refuses a faulty %s', async (file, content, message) => {
  await expect(preview(file, content, {}, '2027-01-01')).rejects.toThrow(message);
});

it('gives times or a clear error for a damaged file', async () => {
  const { jobsDir, write } = projectFolder();
  const damage = fc.tuple(
    fc.constantFrom(christmas, recurring),
    fc.nat(),
    fc.nat(12),
    fc.constantFrom(...'019:;=-\n\0X', ''),
  );
  const property = fc.asyncProperty(damage, async ([text, place, cut, insert]) => {
    const at = place % text.length;
    write({ 'jobs/calendars/uk.txt': text.slice(0, at) + insert + text.slice(at + cut) });
    const timer = { schedule: daily, businessCalendar: 'uk' };
    const result = await previewSchedule(timer, { jobsDir, after: '2027-05-29' }).catch((error) => error);
    expect(result.nextTimeouts?.length ?? result).toBeOneOf([5, expect.any(BatchRuntimeError)]);
  });
  await fc.assert(property, { seed: 8, numRuns: 150 });
});

it('records closed days and moves in the ledger', async () => {
  const project = timerProject({ 'jobs/calendars/uk.txt': christmas }, '2027-12-26T12:00:00Z');
  const { timers } = await project.worker();
  const timer = { callback: 'probe', businessCalendar: 'uk' };
  await timers.create({ ...timer, id: 'skips', schedule: { ...daily, cron: '0 9,10 27,30 * *' } });
  await timers.create({ ...timer, id: 'moves', schedule: { ...daily, cron: '0 9 27 * *' }, onClosedDay: 'after' });
  await project.clock.advanceTo('2027-12-30T09:30');
  expect(await timers.history('skips')).toMatchObject([
    { outcome: 'fired', scheduledDate: '2027-12-30' },
    { outcome: 'skipped', count: 2, reason: '2027-12-27 is closed (Christmas Day)' },
  ]);
  expect(await timers.history('moves')).toMatchObject([
    { outcome: 'fired', scheduledDate: '2027-12-30', reason: 'moved: 2027-12-27 is closed (Christmas Day)' },
  ]);
});
