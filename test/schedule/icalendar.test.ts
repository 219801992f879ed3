import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parseICalendar } from '../../src/schedule/business-calendars/icalendar.js';
import { DAY, formatDay, range } from '../../src/schedule/wall-time.js';

const pacific =
  'BEGIN:VTIMEZONE\nTZID:West Coast\nBEGIN:STANDARD\nDTSTART:16010101T020000\nTZOFFSETFROM:-0800\nTZOFFSETTO:-0800\n' +
  'END:STANDARD\nEND:VTIMEZONE\n';

/** Each argument is an event, with spaces between its lines. All have the same UID. */
function calendar(...events: string[]) {
  const lines = events.map((event) => `BEGIN:VEVENT\nUID:1\n${event.replaceAll(' ', '\n')}\nEND:VEVENT\n`).join('');
  return parseICalendar(`BEGIN:VCALENDAR\n${lines.replaceAll('West_', 'West ')}${pacific}END:VCALENDAR\n`, 'x.ics');
}

async function closedDays(events: string[], from = '2027-01-01', to = '2027-12-31') {
  const holidays = await calendar(...events);
  return range(Date.parse(from) / DAY, Date.parse(to) / DAY)
    .filter((day) => holidays.on(day) !== undefined)
    .map(formatDay);
}

const rules = JSON.parse(readFileSync(new URL('data/recurrence.json', import.meta.url), 'utf8'));

it.each<{ start: string; rule: string; days: string[] }>(rules)('$rule from $start', async ({ start, rule, days }) => {
  expect(await closedDays([`DTSTART;VALUE=DATE:${start} RRULE:${rule}`], '2027-01-01', '2029-09-01')).toEqual(days);
});

const mondays = 'DTSTART;VALUE=DATE:20270104 RRULE:FREQ=WEEKLY;COUNT=4';
const evenings = 'DTSTART;TZID=America/New_York:20270104T210000 RRULE:FREQ=DAILY';
const alternate = 'DTSTART;VALUE=DATE:20270105 RRULE:FREQ=WEEKLY;INTERVAL=2;COUNT=4;BYDAY=TU,SU';

it.each([
  ['a week that starts on Monday', [`${alternate};WKST=MO`], '01-05 01-10 01-19 01-24'],
  ['a week that starts on Sunday', [`${alternate};WKST=SU`], '01-05 01-17 01-19 01-31'],
  ['a start that the rule does not fit', ['DTSTART:20270101 RRULE:FREQ=WEEKLY;BYDAY=MO;COUNT=2'], '01-01 01-04'],
  ['days with and without a number', ['DTSTART:20270104 RRULE:FREQ=MONTHLY;BYDAY=MO,1TU;COUNT=3'], '01-04 01-05 01-11'],
  ['a day moved back', ['DTSTART:20240229 RRULE:RSCALE=GREGORIAN;FREQ=YEARLY;SKIP=BACKWARD'], '02-28'],
  ['UNTIL as a date', ['DTSTART:20270104T090000 RRULE:FREQ=DAILY;UNTIL=20270105'], '01-04 01-05'],
  ['UNTIL at the end of a day', ['DTSTART:20270104 RRULE:FREQ=DAILY;UNTIL=20270105T235959Z'], '01-04 01-05'],
  ['UNTIL in UTC', [`${evenings};UNTIL=20270106T020000Z`], '01-04 01-05'],
  ['UNTIL a second too early', [`${evenings};UNTIL=20270106T015959Z`], '01-04'],
  ['EXDATE, which COUNT includes', [`${mondays} EXDATE;VALUE=DATE:20270118,20270104`], '01-11 01-25'],
  ['EXDATE in UTC', [`${evenings};COUNT=3 EXDATE:20270106T020000Z`], '01-04 01-06'],
  ['EXDATE as a date', [`${evenings};COUNT=3 EXDATE;VALUE=DATE:20270105`], '01-04 01-06'],
  [
    'a zone that the file defines',
    ['DTSTART;TZID=West_Coast:20270104T170000 RRULE:FREQ=DAILY;COUNT=3 EXDATE:20270106T010000Z'],
    '01-04 01-06',
  ],
  ['empty lists', ['DTSTART:20270104 EXDATE: RDATE;VALUE=DATE:'], '01-04'],
  ['an end at 24:00', ['DTSTART:20270104T090000 DTEND:20270105T240000'], '01-04 01-05'],
  ['EXRULE', [`${mondays} EXRULE:FREQ=MONTHLY;BYDAY=2MO`], '01-04 01-18 01-25'],
  ['two rules', [`${mondays} RRULE:FREQ=DAILY;COUNT=2`], '01-04 01-05 01-11 01-18 01-25'],
  ['RDATE', ['DTSTART:20270301 DURATION:P2D RDATE;VALUE=DATE:20270201'], '02-01 02-02 03-01 03-02'],
  ['RDATE in place of the start', ['DTSTART:20270301 RDATE;VALUE=DATE:20270401 EXDATE:20270301'], '04-01'],
  ['RDATE as a period', ['DTSTART:20270301T090000Z RDATE;VALUE=PERIOD:20270401T090000Z/P1D'], '03-01 04-01 04-02'],
  ['days across the new year', ['DTSTART:20201231 DTEND:20210103 RRULE:FREQ=YEARLY'], '01-01 01-02 12-31'],
  ['an end in another zone', ['DTSTART;TZID=America/New_York:20270104T090000 DTEND:20270105T020000Z'], '01-04'],
  ['a moved day', [mondays, 'RECURRENCE-ID:20270111 DTSTART:20270112'], '01-04 01-12 01-18 01-25'],
  [
    'a day moved by years',
    ['DTSTART:20260601 RRULE:FREQ=YEARLY', 'RECURRENCE-ID:20300601 DTSTART:20270701'],
    '06-01 07-01',
  ],
  ['a cancelled day', [`${evenings};COUNT=2`, 'RECURRENCE-ID:20270105T020000Z STATUS:CANCELLED'], '01-05'],
  [
    'a change from one day on',
    [mondays, 'RECURRENCE-ID;RANGE=THISANDFUTURE:20270118 DTSTART:20270119 DTEND:20270121'],
    '01-04 01-11 01-19 01-20 01-26 01-27',
  ],
  ['a cancelled series', [`${mondays} STATUS:CANCELLED`, 'RECURRENCE-ID:20270111 DTSTART:20270112'], ''],
  ['a later revision', ['SEQUENCE:2 DTSTART:20270302', 'SEQUENCE:1 DTSTART:20270301'], '03-02'],
  ['events that share a UID', ['DTSTART:20270302', 'DTSTART:20270301'], '03-01 03-02'],
])('reads %s', async (_what, events, days) => {
  expect((await closedDays(events)).map((day) => day.slice(5)).join(' ')).toBe(days);
});

it.each([
  ['RRULE:FREQ=YEARLY;COUNT=3', '2029-12-31'],
  ['RRULE:FREQ=YEARLY;UNTIL=20300101', '2029-12-31'],
  ['RRULE:FREQ=YEARLY;COUNT=3 EXDATE:20290601', '2028-12-31'],
  ['RDATE;VALUE=DATE:20400101', '2040-12-31'],
  ['RRULE:FREQ=YEARLY;UNTIL=99991231', null],
  ['RRULE:FREQ=DAILY;COUNT=999999', null],
  ['RRULE:FREQ=YEARLY', null],
])('with %s, covers the time until %s', async (lines, until) => {
  const { coversUntil } = await calendar(`DTSTART:20270601 ${lines}`);
  expect(coversUntil && formatDay(coversUntil)).toBe(until);
});

it.each([
  ['DTSTART;VALUE=DATE:20270230', /2027-02-30 is not a date/],
  ['DTSTART:20270105 DTEND:20270101', /ends before it begins/],
  ['DTSTART:20270101 RRULE:FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30', /no day fits/],
  ['DTSTART:20270101 RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30', /no day fits/],
  ['DTSTART:20270101 RRULE:FREQ=MONTHLY;BYDAY=MO;BYSETPOS=9', /no day fits/],
  ['DTSTART:20270101 RRULE:FREQ=WEEKLY;BYDAY=2MO', /BYDAY/],
  ['DTSTART:20270101 RRULE:FREQ=YEARLY;COUNT=0', /COUNT must be at least 1/],
  ['DTSTART:20270101 RRULE:FREQ=YEARLY;BYWEEKNO=1', /week number/],
  ['DTSTART:20270101 RRULE:FREQ=YEARLY;BYEASTER=1', /unknown part BYEASTER/],
  ['DTSTART:20270101 RRULE:RSCALE=HEBREW;FREQ=YEARLY', /HEBREW calendar/],
  ['DTSTART:20201225 RRULE:FREQ=YEARLY;UNTIL=20271224T230000Z', /may mean 2027-12-24 or 2027-12-25/],
  ['DTSTART:20201225 RRULE:FREQ=YEARLY EXDATE:20271224T230000Z', /may mean 2027-12-24 or 2027-12-25/],
  ['DTSTART;TZID=Nowhere:20270101T090000 RRULE:FREQ=DAILY;UNTIL=20270105T090000Z', /zone "Nowhere"/],
])('refuses %s, and names its line', async (event, cause) => {
  const reading = calendar('DTSTART:20270101', `SUMMARY:Feast ${event}`);
  await expect(reading).rejects.toThrow(/x.ics:6: the event "Feast"/);
  await expect(reading).rejects.toThrow(cause);
});
