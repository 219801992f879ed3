import { nextTimeouts } from 'batchwright';
import { expect, it } from 'vitest';

const times = (cron: string) => nextTimeouts({ cron, timezone: 'UTC' }, { after: new Date('2027-01-01Z'), count: 1 });

it.each(['0 0 30 2 *', '0 0 0 31 apr,jun *'])('gives no times for %s, whose date never comes', (cron) => {
  expect(times(cron)).toEqual([]);
});

it('still fires on the weekday beside such a date, and refuses a day or month out of range', () => {
  expect(times('0 0 30 2 1')).toEqual([new Date('2027-02-01T00:00Z')]);
  for (const cron of ['0 0 32 2 *', '0 0 1 13 *']) expect(() => times(cron)).toThrow(/not valid/);
});
