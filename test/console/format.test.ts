import { expect, it } from 'vitest';
import { formatDistance, formatDuration } from '../../src/console/format/amounts.js';
import { formatDay, wallTime } from '../../src/console/format/zoned-time.js';

it.each([
  [0, '0ms'],
  [999.6, '1s'],
  [4240, '4.2s'],
  [59_700, '1m'],
  [148_000, '2m 28s'],
  [3_630_000, '1h'],
  [93_600_000, '1d 2h'],
])('writes %d milliseconds as %s', (milliseconds, text) => {
  expect(formatDuration(milliseconds)).toBe(text);
});

it('says how far off a time is, in either direction', () => {
  expect([45_000, 150_000, -7_500_000, 10].map(formatDistance)).toEqual(['in 45s', 'in 2m', '2h 5m ago', 'now']);
});

it('tells the two hours of a fold apart by their zone', () => {
  expect(wallTime('2027-10-31T00:30Z', 'Europe/Oslo')).toMatchObject({ clock: '02:30:00', zoneName: 'CEST' });
  expect(wallTime('2027-10-31T01:30Z', 'Europe/Oslo')).toMatchObject({ clock: '02:30:00', zoneName: 'CET' });
});

it('falls back to UTC, and says so, for a zone that it does not know', () => {
  expect(wallTime('2027-01-04T00:00Z', 'Mars/Olympus')).toMatchObject({ clock: '00:00:00', zoneName: 'UTC' });
});

it("names the day in the time's own zone, with the year only when it differs", () => {
  const day = (zone: string, today: string) => formatDay(wallTime('2026-12-31T23:30Z', zone), today);
  expect([day('UTC', '2027-01-01'), day('Asia/Tokyo', '2027-01-01')]).toEqual(['Yesterday', 'Today']);
  expect([day('UTC', '2026-06-01'), day('UTC', '2027-06-01')]).toEqual(['Thu 31 Dec', 'Thu 31 Dec 2026']);
});
