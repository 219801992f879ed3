import { readFileSync } from 'node:fs';
import { InvalidInputError, nextTimeouts, type ScheduleInput } from 'batchwright';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';

const lines = (name: string) =>
  readFileSync(new URL(`data/${name}`, import.meta.url), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

const times = (schedule: ScheduleInput | ScheduleInput[], after: string, count: number) =>
  nextTimeouts(schedule, { after: new Date(after), count }).map((time) => time.toISOString().slice(0, 16));

describe('calendar expressions', () => {
  it('agree with the application servers on every reference case', () => {
    const cases = lines('timeouts.jsonl');
    expect(cases).toHaveLength(207);
    for (const { after, next, ...schedule } of cases) {
      const expected = next.map((time: string) => new Date(time));
      expect(nextTimeouts(schedule, { after: new Date(after), count: 5 }), JSON.stringify(schedule)).toEqual(expected);
    }
  });

  it('are refused, by attribute, where the specification forbids them', () => {
    const cases = lines('invalid.jsonl');
    expect(cases).toHaveLength(41);
    for (const { calendar, why } of cases) {
      expect(() => nextTimeouts({ calendar }), why).toThrow(new RegExp(`^${Object.keys(calendar)[0]} is .* allows`));
    }
  });

  it.each([
    ['dayOfWeek=0-5, hour=0/2, minute=0/20, timezone=America/Los_Angeles', ['2027-01-03T08:00', '2027-01-03T08:20']],
    ['sec=0;min=*/2;hour=*', ['2027-01-02T12:02', '2027-01-02T12:04']],
    ['hour=2,14,dayOfMonth=Last Fri', ['2027-01-29T02:00', '2027-01-29T14:00']],
    ['@Schedule(hour="14", dayOfMonth="Last Thu", month="Nov")', ['2027-11-25T14:00', '2028-11-30T14:00']],
    ['ScheduleExpression [second=0;hour=3;timezone=null;start=null]', ['2027-01-03T03:00', '2027-01-04T03:00']],
    ['HOUR = 3  day-of-week = mon;', ['2027-01-04T03:00', '2027-01-11T03:00']],
  ])('may be pasted as %s', (calendar, expected) => {
    expect(times({ calendar, timezone: 'UTC' }, '2027-01-02T12:00Z', 2)).toEqual(expected);
  });

  it.each([
    [{ dayOfMonth: '5th Fri' }, ['2027-04-30T00:00', '2027-07-30T00:00']],
    [{ dayOfMonth: '30-Last' }, ['2027-03-30T00:00', '2027-03-31T00:00']],
    [{ dayOfMonth: 15, dayOfWeek: '0-7' }, ['2027-02-15T00:00', '2027-03-15T00:00']],
    [{ dayOfMonth: 3, dayOfWeek: 'Fri' }, ['2027-02-03T00:00', '2027-02-05T00:00']],
    [{ dayOfMonth: '5th Mon', month: 'Feb' }, ['2044-02-29T00:00', '2072-02-29T00:00']],
    [{ dayOfMonth: 1, month: 1, year: 9000 }, ['9000-01-01T00:00']],
    [{ dayOfMonth: 30, month: 'Feb' }, []],
    [{ dayOfMonth: 30, month: 'Feb', year: '2000-9999' }, []],
    [{ year: 2020 }, []],
  ])('finds the days of %j', (calendar, expected) => {
    expect(times({ calendar, timezone: 'UTC' }, '2027-02-01T12:00Z', 2)).toEqual(expected);
  });

  it.each([
    [{ calendar: { minute: '*/0' } }, /minute .* step of 1 to 59/],
    [{ calendar: 'huor=2' }, /Did you mean "hour"/],
    [{ calendar: '30 2 * * *' }, /looks like cron/],
    [{ calendar: 'hour=2', timezone: 'Oslo' }, /Did you mean "Europe\/Oslo"/],
    [{ cron: '* * *' }, /3 of 5 fields/],
    [{ cron: '61 * * * *' }, /0-59/],
    [{ every: '0s' }, /at least/],
    [{ at: '2027-02-30' }, /not a time/],
    [{ every: '1h', cron: '* * * * *' }, /Keep one/],
    [{}, /needs one of/],
  ])('refuses %j', (schedule, message) => {
    expect(() => nextTimeouts(schedule)).toThrow(message);
  });

  it('gives times or a clear error for damaged text', () => {
    const damaged = (text: string) =>
      fc
        .tuple(
          fc.nat(text.length),
          fc.nat(4),
          fc.string({ unit: fc.constantFrom(...'*/-,;= 0197LH#?\0é"'), maxLength: 3 }),
        )
        .map(([at, cut, insert]) => text.slice(0, at) + insert + text.slice(at + cut));
    const schedules = fc.oneof(
      damaged('min=*/5;hour=22-2;dayOfMonth=2nd Tue--3,Last;year=2030').map((calendar) => ({ calendar })),
      damaged('0 */5 1-3 L,15 jan-mar 5L').map((cron) => ({ cron })),
      damaged('2030-01-04T02:00:00.5+01:00').map((at) => ({ at })),
      fc.dictionary(
        fc.constantFrom('calendar', 'cron', 'every', 'in', 'start', 'timezone', 'afterJobs'),
        fc.anything(),
      ),
    );
    const property = fc.property(schedules, (schedule) => {
      try {
        for (const time of nextTimeouts(schedule)) expect(time.getTime()).not.toBeNaN();
      } catch (error) {
        expect(error).toBeInstanceOf(InvalidInputError);
      }
    });
    fc.assert(property, { seed: 3, numRuns: 1500 });
  });
});

describe('other schedules', () => {
  it.each([
    [{ cron: '30 2 * * 1-5' }, ['2027-01-04T02:30', '2027-01-05T02:30']],
    [{ cron: '0 0 L * *' }, ['2027-01-31T00:00', '2027-02-28T00:00']],
    [{ cron: '0 0 * * 5L' }, ['2027-01-29T00:00', '2027-02-26T00:00']],
    [{ cron: '0 0 * * 2#2' }, ['2027-01-12T00:00', '2027-02-09T00:00']],
    [{ cron: '0 0 6 * 7' }, ['2027-01-03T00:00', '2027-01-06T00:00']],
    [{ cron: '@monthly' }, ['2027-02-01T00:00', '2027-03-01T00:00']],
    [{ every: '90m' }, ['2027-01-02T13:30', '2027-01-02T15:00']],
    [{ every: '1h', in: '1m' }, ['2027-01-02T12:01', '2027-01-02T13:01']],
    [{ every: '7d', start: '2026-12-01T06:00' }, ['2027-01-05T06:00', '2027-01-12T06:00']],
    [{ at: '2027-01-04T02:00', timezone: 'Europe/Oslo' }, ['2027-01-04T01:00']],
    [{ cron: '0 23 * * *', start: '2027-01-05T23:00', end: '2027-01-05' }, ['2027-01-05T23:00']],
    [{ calendar: 'hour=9', businessDay: 'last' }, ['2027-01-29T09:00', '2027-02-26T09:00']],
    [{ held: true }, []],
  ])('finds the times of %j', (schedule, expected) => {
    expect(times({ timezone: 'UTC', ...schedule }, '2027-01-02T12:00Z', 2)).toEqual(expected);
  });

  it('fires once where two schedules coincide', () => {
    const schedules = ['hour=23;dayOfMonth=Last', 'hour=23;dayOfWeek=Fri'].map((calendar) => ({
      calendar,
      timezone: 'UTC',
    }));
    expect(times(schedules, '2027-04-20T00:00Z', 3)).toEqual([
      '2027-04-23T23:00',
      '2027-04-30T23:00',
      '2027-05-07T23:00',
    ]);
  });
});
