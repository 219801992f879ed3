import { nextTimeouts, previewSchedule } from 'batchwright';
import { CronExpressionParser } from 'cron-parser';
import fc from 'fast-check';
import { expect, it } from 'vitest';

const after = '2027-01-01T00:00:01Z'; // a Friday
const preview = (cron: string) => previewSchedule({ schedule: { cron, timezone: 'UTC' } }, { after, count: 3 });
const short = (times: Date[]) => times.map((time) => time.toISOString().slice(5, 13)).join(' ');

it.each([
  ['0 9 * * SAT-SUN', '01-02T09 01-03T09 01-09T09'],
  ['0 9 * * MON-SUN', '01-01T09 01-02T09 01-03T09'],
  ['0 9 * * sunday-Monday', '01-03T09 01-04T09 01-10T09'],
  ['0 9 * * 0,7', '01-03T09 01-10T09 01-17T09'],
  ['0 9 * * 7-1', '01-03T09 01-04T09 01-10T09'],
  ['0 9 * * FRI-TUE/2', '01-01T09 01-03T09 01-05T09'],
  ['0 23-1 * * *', '01-01T01 01-01T23 01-02T00'],
  ['0 22-2/2 2 * *', '01-02T00 01-02T02 01-02T22'],
  ['0 9 1 DEC-FEB *', '01-01T09 02-01T09 12-01T09'],
  ['0 9 31-2 * *', '01-01T09 01-02T09 01-31T09'],
  ['0 9,8-9 * * *', '01-01T08 01-01T09 01-02T08'],
  ['0 9 5 * MON', '01-04T09 01-05T09 01-11T09'],
  ['0 0 12 1/1 * ? *', '01-01T12 01-02T12 01-03T12'],
  ['0 0 12 1 1,7 ? 2028', '01-01T12 07-01T12'],
  ['0 0 12 ? * MON-FRI *', '01-01T12 01-04T12 01-05T12'],
  ['0 0 12 ? * 0,6', '01-02T12 01-03T12 01-09T12'],
  ['0 0 12 * * 1-5', '01-01T12 01-04T12 01-05T12'],
  ['0 0 12 ? * L', '01-02T12 01-09T12 01-16T12'],
  ['0 0 12 ? * FRIL', '01-29T12 02-26T12 03-26T12'],
  ['0 9 * * MON#1,FRI#3', '01-04T09 01-15T09 02-01T09'],
  ['0 0 12 L-2 * ?', '01-29T12 02-26T12 03-29T12'],
  ['0 0 12 LW * ?', '01-29T12 02-26T12 03-31T12'],
  ['0 0 12 1W 5,8,9 ?', '05-03T12 08-02T12 09-01T12'],
  ['0 0 12 31W 4-10 ?', '05-31T12 07-30T12 08-31T12'],
  ['@WEEKLY', '01-03T00 01-10T00 01-17T00'],
])('%s has one meaning', async (cron, times) => {
  const { nextTimeouts, warnings } = await preview(cron);
  expect([short(nextTimeouts), warnings]).toEqual([times, []]);
});

it.each([
  ['0 0 1-7 * */7', '01-03T00 02-07T00 03-07T00', /match both day fields/],
  ['0 9 */1 * 1', '01-04T09 01-11T09 01-18T09', /match both day fields/],
  ['0 9 15 * */1', '01-15T09 02-15T09 03-15T09', /match both day fields/],
  ['0 9 */2 * MON', '01-11T09 01-25T09 02-01T09', /match both day fields/],
  ['0 0 9 2 * MON', '01-02T09 01-04T09 01-11T09', /Spring wants both/],
  ['0 0 12 ? * 2-6', '01-01T12 01-02T12 01-05T12', /MON-FRI for Quartz's meaning, or TUE-SAT for cron's/],
  ['0 0 12 ? * 6#3', '01-16T12 02-20T12 03-20T12', /FRI#3 for Quartz's meaning, or SAT#3 for cron's/],
  ['0 0 12 ? * 6L', '01-30T12 02-27T12 03-27T12', /FRIL for Quartz's/],
  ['0 0 9 * * */2', '01-02T09 01-03T09 01-05T09', /Spring begins on Monday/],
  ['*/90 * * * *', '01-01T01 01-01T02 01-01T03', /step of 90 in the minute/],
  ['0 9 * * MON/14', '01-04T09 01-11T09 01-18T09', /step of 14 in the day of the week/],
  ['0 9 * * */14', '01-03T09 01-10T09 01-17T09', /step of 14 in the day of the week/],
  ['0 0 9 ? * MON/2', '01-01T09 01-03T09 01-04T09', /steps of MON\/2 on Sunday/],
  ['0 9 1-31 * MON', '01-01T09 01-02T09 01-03T09', /every day, since its day of the month lists them all/],
  ['0 9 1/1 * MON', '01-01T09 01-02T09 01-03T09', /every day, since its day of the month lists them all/],
  ['0 9 15 * 0-6', '01-01T09 01-02T09 01-03T09', /every day, since its day of the week lists them all/],
])('%s gets a warning', async (cron, times, warning) => {
  const { nextTimeouts, warnings } = await preview(cron);
  expect([short(nextTimeouts), warnings]).toEqual([times, [expect.stringMatching(warning)]]);
});

it.each([
  ['0 10 * * ? *', /"\?" as the month.*AWS.*write "0 0 10 \* \* \?"/],
  ['0 18 ? * 2-6 *', /"\?" as the hour.*write "0 0 18 \? \* MON-FRI"/],
  ['cron(15 10 ? * 6L 2027-2028)', /write "0 15 10 \? \* FRIL 2027-2028"/],
  ['0 12 1 * * 2027', /year field/],
  ['0 0 12 ? * 2-6 *', /year field.*MON-FRI for Quartz's meaning/],
  ['? 3 * * *', /"\?" as the minute/],
  ['0 0 12 * * ? 2030-2028', /run backwards/],
  ['0 0 12 * * ? * *', /8 fields/],
  ['*/0 * * * *', /step of 0/],
  ['0 9 * * MON#6', /day of the week/],
  ['0 9 W * *', /day of the month/],
  ['0 9,,10 * * *', /hour/],
  ['@reboot', /no such macro/],
  ['CRON_TZ=UTC 0 9 * * *', /timezone/],
])('%s is refused', async (cron, message) => {
  await expect(preview(cron)).rejects.toMatchObject({
    code: 'INVALID_SCHEDULE',
    message: expect.stringMatching(message),
  });
});

it('says in the summary that both day fields must match', async () => {
  expect((await preview('0 0 1-7 * */7')).summary).toBe(
    'At 00:00 on Sunday when that is the 1st to the 7th of the month (UTC)',
  );
});

it('gives the times of cron-parser for what that accepts, unless a day field begins with a star', () => {
  const field = (min: number, max: number, ...special: string[]) => {
    const value = fc.integer({ min, max });
    const span = fc.tuple(value, value).map((ends) => ends.sort((a, b) => a - b).join('-'));
    const stepped = fc.tuple(fc.oneof(span, value), fc.integer({ min: 1, max: 9 })).map((parts) => parts.join('/'));
    return fc.oneof(
      span,
      stepped,
      value.map(String),
      fc.constantFrom('*', 'H', 'H/3', `${min},${max - 1}`, ...special),
    );
  };
  const fields = fc.tuple(
    field(0, 59, '*/7', 'H(5-20)'),
    field(0, 23, '*/5'),
    field(1, 28, '?', 'L', '3,L'),
    fc.constantFrom('*', '*/2', 'jan-mar', 'MAR,oct'),
    field(0, 7, '?', '5L', 'THU', '2#2', 'mon-fri'),
  );
  const property = fc.property(fields, (words) => {
    const cron = words.join(' ');
    const reference = CronExpressionParser.parse(cron, { currentDate: after, tz: 'UTC', hashSeed: cron });
    expect(nextTimeouts({ cron, timezone: 'UTC' }, { after })).toEqual(reference.take(5).map((time) => time.toDate()));
  });
  fc.assert(property, { seed: 13, numRuns: 100 });
});
