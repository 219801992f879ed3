import { CronExpressionParser } from 'cron-parser';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DefinitionError, InvalidInputError } from '../../src/model/errors/errors.js';
import { parseDateList } from '../../src/schedule/business-calendars/date-list.js';
import { parseICalendar } from '../../src/schedule/business-calendars/icalendar.js';
import { nextTimeouts } from '../../src/schedule/next-timeouts.js';
import { damagedText, damageRuns } from '../support/damaged-text.js';

const after = new Date('2027-01-01T00:00:00Z');
const dayOf = (date: string) => Date.parse(date) / 86_400_000;

function timesOf(schedule: Parameters<typeof nextTimeouts>[0]): number[] | undefined {
  try {
    return nextTimeouts(schedule, { after, count: 4 }).map(Number);
  } catch (error) {
    if (error instanceof InvalidInputError) return undefined;
    throw error;
  }
}

function cronParserTimes(cron: string): number[] | undefined {
  try {
    return CronExpressionParser.parse(cron, { currentDate: after, tz: 'UTC' })
      .take(4)
      .map((time) => time.getTime());
  } catch {
    return undefined;
  }
}

test('damaged cron is refused, or gives the times of cron-parser where that has any', () => {
  const clock = damagedText('5,10-40/15 */7 1-20,23', [...'*/-,0159']);
  const property = fc.property(
    clock,
    damagedText('2-28/9 1-6,11', [...'*/-,0159']),
    fc.boolean(),
    (one, other, isClock) => {
      const cron = isClock ? `${one} * * *` : `0 0 0 ${other} *`;
      const ours = timesOf({ cron, timezone: 'UTC' });
      // With another number of fields, both day fields may be set, which the two combine differently.
      fc.pre(ours !== undefined && cron.trim().split(/\s+/).length === 6 && !/H/i.test(cron));
      const theirs = cronParserTimes(cron);
      fc.pre(theirs?.length === 4);
      expect(ours).toEqual(theirs);
    },
  );
  fc.assert(property, damageRuns(15));
});

test('a damaged calendar expression is refused, or gives times that rise', () => {
  const calendar = damagedText('minute=*/20;hour=22-2;dayOfMonth=2nd Tue--3,Last;month=Nov-Feb', [...'*/-,;= 019']);
  const property = fc.property(calendar, (text) => {
    const times = timesOf({ calendar: text, timezone: 'Europe/Oslo' }) ?? [];
    expect(times.filter((time, at) => !(time > (times[at - 1] ?? +after)))).toEqual([]);
  });
  fc.assert(property, damageRuns(150));
});

test('a damaged instant is refused, or is the one that Date.parse finds', () => {
  const property = fc.property(damagedText('2030-01-04T02:00:00.5+01:00', [...'0139:-+Z']), (at) => {
    fc.pre(/^[2-8]\d{3}-\d\d-\d\dT\d\d:[\d:.]+(Z|[+-]\d\d:\d\d)$/.test(at) && at > '2028');
    expect(timesOf({ at })).toBeOneOf([undefined, [Date.parse(at)]]);
  });
  fc.assert(property, damageRuns(60));
});

function refusal(error: unknown): undefined {
  if (!(error instanceof DefinitionError)) throw error;
  for (const { file, code } of error.problems) expect([file, code]).toEqual(['uk', 'INVALID_BUSINESS_CALENDAR']);
}

test('a damaged list of dates is refused, or has every date that is still whole outside a comment', () => {
  const list =
    'Holidays\nweekend: Fri, Sat\n2027-01-01 New Year # fixed\r\n2027-12-27..2027-12-29,Christmas\n2028-02-29\n';
  const property = fc.property(damagedText(list, [...'019-./ #\n']), (text) => {
    const whole = text.replace(/(^|\s)#.*/g, '$1').match(/(?<![\d./-])\d{4}-\d\d-\d\d(?!\d)/g) ?? [];
    let missed: string[] = [];
    try {
      const holidays = parseDateList(text, 'uk');
      missed = whole.filter((date) => holidays.on(dayOf(date)) === undefined);
    } catch (error) {
      refusal(error);
    }
    expect(missed).toEqual([]);
  });
  fc.assert(property, damageRuns(300));
});

test('a damaged iCalendar file is refused, or keeps the event that is still whole', async () => {
  const event = (...lines: string[]) => ['BEGIN:VEVENT', ...lines, 'END:VEVENT', ''].join('\r\n');
  const christmas = event('UID:christmas', 'SUMMARY:Christmas', 'DTSTART;VALUE=DATE:20271227');
  const recurring = event(
    'UID:spring',
    'DTSTART;TZID=Europe/London:20260525T000000',
    'DURATION:P1D',
    'RRULE:FREQ=YEARLY;BYMONTH=5;BYDAY=-1MO;COUNT=9',
    'EXDATE;TZID=Europe/London:20280529T000000',
  );
  const damaged = damagedText(recurring, [...'019:;=-,\n ']);
  const property = fc.asyncProperty(damaged, fc.boolean(), async (other, comesFirst) => {
    const text = `BEGIN:VCALENDAR\r\n${comesFirst ? other + christmas : christmas + other}END:VCALENDAR\r\n`;
    const isClosed = await parseICalendar(text, 'uk')
      .then((holidays) => holidays.on(dayOf('2027-12-27')) !== undefined)
      .catch(refusal);
    expect(isClosed).not.toBe(false);
  });
  await fc.assert(property, damageRuns(25));
});

test('an offset of a day or more is no offset', () => {
  expect(timesOf({ at: '2030-01-04T02:00+23:59' })).toEqual([Date.parse('2030-01-03T02:01Z')]);
  expect(timesOf({ at: '2030-01-04T02:00+24:00' })).toBeUndefined();
});

test.each(['2027-12-24..31', '2027-12-24 .. 2027-12', '2027-12-24-26 Christmas', '2027-12-24/26', '2027-12-24 to 26'])(
  'the range %s, whose end is no whole date, is refused',
  (line) => {
    expect(() => parseDateList(`2027-01-01\n${line}`, 'uk')).toThrow(/uk:2: .*both dates in full/);
  },
);

test.each(['2027-05-01 - 1 May', '2027-05-01 2027/28 year end', '2027-05-01/2027-05-02', '2027-05-01..2027-05-02,1'])(
  'the digits in %s are no broken range',
  (line) => {
    expect(parseDateList(line, 'uk').on(dayOf('2027-05-01'))).toBeDefined();
  },
);

test.each([
  ['a damaged start', 'xBEGIN:VEVENT\nDTSTART:20271227\nEND:VEVENT'],
  ['its start in the line above', 'BEGIN:VEVENT\nDTSTART:20271227\nEND:BEGIN:VEVENT\nDTSTART:20271228\nEND:VEVENT'],
  ['a misspelt start', 'BEGIN:VEVNT\nDTSTART:20271227\nEND:VEVENT'],
  ['another within it', 'BEGIN:VEVENT\nDTSTART:20271227\nBEGIN:VEVENT\nDTSTART:20271228\nEND:VEVENT\nEND:VEVENT'],
])('an event with %s is refused, and not left out', async (_, event) => {
  const text = `BEGIN:VCALENDAR\n${event}\nEND:VCALENDAR\n`;
  await expect(parseICalendar(text, 'uk')).rejects.toThrow(/BEGIN:VEVENT and END:VEVENT/);
});

test('two events that have run into one are refused', async () => {
  const text = 'BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART:20271227\nDTSTART:20271228\nEND:VEVENT\nEND:VCALENDAR\n';
  await expect(parseICalendar(text, 'uk')).rejects.toThrow(/uk:2: .*two starts/);
});

test.each([
  '20270101 New Year',
  '2027-0101',
  '2027–01–01',
  '2027-01 New Year',
  '1 January,New Year',
  'Jan 1st New Year',
  'Jan01,New Year',
  'weeknd: Fri, Sat',
  'week end = Fri',
  'wekend Fri Sat',
])('%s above the first date is refused, and does not pass for a heading', (line) => {
  expect(() => parseDateList(`Holidays\n${line}\n2027-12-27`, 'uk')).toThrow(/uk:2: /);
});

test.each([
  'Date,Name',
  'Holidays 2027',
  '2027/28',
  'Closed 2027-2029',
  'TARGET2 closing days',
  'date;name_1',
  'From,To',
])('%s is a heading', (line) => {
  expect(parseDateList(`${line}\n2027-12-27 Christmas`, 'uk').on(dayOf('2027-12-27'))).toBe('Christmas');
});
