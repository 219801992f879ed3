import { nextTimeouts } from 'batchwright';
import fc from 'fast-check';
import { expect, it } from 'vitest';

const MINUTE = 60_000;
const QUARTER = 15 * MINUTE;
const DAY = 86_400_000;

const changes = [
  ['America/New_York', '2027-03-14'],
  ['America/New_York', '2027-11-07'],
  ['Australia/Lord_Howe', '2027-04-03'],
  ['Australia/Lord_Howe', '2027-10-02'],
  ['America/Santiago', '2027-04-04'],
  ['America/Santiago', '2027-09-05'],
  ['Pacific/Apia', '2011-12-30'],
] as const;

/** What the zone's clocks show at each quarter hour of the six days around a change. */
function clockReadings(timeZone: string, date: string) {
  const format = new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
  return Array.from({ length: 6 * 96 }, (_, index) => {
    const instant = Date.parse(date) - 3 * DAY + index * QUARTER;
    return { instant, wall: Date.parse(`${format.format(instant).replace(' ', 'T')}Z`) };
  });
}

/** Watches the clock, and applies the documented rules as it jumps. */
function bruteForce(readings: ReturnType<typeof clockReadings>, matches: (wall: Date) => boolean, everyHour: boolean) {
  const fired = new Set<number>();
  const seen = new Set<number>();
  let previous = readings[0]!.wall - QUARTER;
  for (const { instant, wall } of readings) {
    for (let lost = previous + QUARTER; lost < wall; lost += QUARTER) {
      if (matches(new Date(lost))) fired.add(instant + lost - previous - QUARTER);
    }
    if (matches(new Date(wall)) && (everyHour || !seen.has(wall))) fired.add(instant);
    seen.add(wall);
    previous = wall;
  }
  return [...fired].sort((a, b) => a - b);
}

it.each(changes)('calendar and cron agree with a brute-force evaluator in %s around %s', (timezone, date) => {
  const readings = clockReadings(timezone, date);
  const end = new Date(readings.at(-1)!.instant);
  const some = (values: number[]) => fc.option(fc.subarray(values, { minLength: 1 }), { freq: 3 });
  const property = fc.property(
    fc.subarray([0, 15, 30, 45], { minLength: 1 }),
    some([0, 1, 2, 3, 12, 22, 23]),
    some([0, 1, 2, 3, 4, 5, 6]),
    some([1, 2, 3, 4, 5, 7, 14, 30, 31]),
    fc.nat(5 * 24 * 60),
    (minutes, hours, weekdays, dates, offset) => {
      const onDay = (wall: Date) =>
        (!weekdays && !dates) || !!weekdays?.includes(wall.getUTCDay()) || !!dates?.includes(wall.getUTCDate());
      const matches = (wall: Date) =>
        minutes.includes(wall.getUTCMinutes()) && (!hours || hours.includes(wall.getUTCHours())) && onDay(wall);
      const after = new Date(readings[0]!.instant + offset * MINUTE);
      const expected = bruteForce(readings, matches, !hours).filter((time) => time > after.getTime());

      const [minute, hour, dayOfMonth, dayOfWeek] = [minutes, hours, dates, weekdays].map((all) => all?.join() ?? '*');
      const cron = `${minute} ${hour} ${dayOfMonth} * ${dayOfWeek}`;
      for (const schedule of [{ calendar: { minute, hour, dayOfMonth, dayOfWeek } }, { cron }]) {
        expect(nextTimeouts({ ...schedule, timezone, end }, { after, count: 1000 }).map(Number)).toEqual(expected);
      }
    },
  );
  fc.assert(property, { seed: 352, numRuns: 120 });
});

it.each([
  ['shifts a time in a gap by the gap', '30 2 * * *', '2027-03-14T00:00Z', ['03-14T07:30', '03-15T06:30']],
  ['fires a fixed hour in a fold once', '30 1 * * *', '2027-11-07T00:00Z', ['11-07T05:30', '11-08T06:30']],
  ['fires in every real hour', '30 * * * *', '2027-11-07T05:00Z', ['11-07T05:30', '11-07T06:30']],
  ['finds a time in a gap from months away', '30 2 14 3 *', '2026-07-01T00:00Z', ['03-14T07:30', '03-14T06:30']],
])('%s', (_name, cron, after, expected) => {
  const times = nextTimeouts({ cron, timezone: 'America/New_York' }, { after: new Date(after), count: 2 });
  expect(times.map((time) => time.toISOString().slice(5, 16))).toEqual(expected);
});
