import { InvalidArgumentError } from 'commander';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseParameters, parseSince } from '../../src/cli/arguments.js';
import { InvalidInputError } from '../../src/model/errors/errors.js';
import { damagedText } from '../support/damaged-text.js';

test.each([
  ['2027-01-04', new Date(2027, 0, 4)],
  ['2027-01-04 02:30', new Date(2027, 0, 4, 2, 30)],
  ['2027-01-04T02:30:15.250Z', new Date('2027-01-04T02:30:15.250Z')],
  ['2027-01-04T02:30+01:00', new Date('2027-01-04T01:30Z')],
])('--since reads %s', (text, time) => {
  expect(parseSince(text)).toEqual(time);
});

test('--since counts a duration back from now', () => {
  const [before, since, after] = [Date.now(), parseSince('1h30m').getTime() + 5_400_000, Date.now()];
  expect(before <= since && since <= after).toBe(true);
});

test.each(['2027-02-30', '03/04/2027', '2027-01-04T25:00', '7', ''])('--since refuses "%s"', (text) => {
  expect(() => parseSince(text)).toThrow(/such as/);
});

test('a damaged --since gives a time or a clear error', () => {
  const texts = fc.oneof(
    damagedText('2027-01-04T02:30:15+01:00', ['99', '-', 'Z']),
    damagedText('1h30m', ['d', '.', '9999']),
  );
  const isHandled = (text: string) => {
    try {
      return parseSince(text).getTime() >= 0;
    } catch (error) {
      return error instanceof InvalidArgumentError || error instanceof InvalidInputError;
    }
  };
  fc.assert(fc.property(texts, isHandled), { seed: 7352, numRuns: 1000 });
});

test('a parameter keeps whatever follows its first =, under any name', () => {
  expect(Object.entries(parseParameters(['a=b=c', 'empty=', '__proto__=x']))).toEqual([
    ['a', 'b=c'],
    ['empty', ''],
    ['__proto__', 'x'],
  ]);
});
