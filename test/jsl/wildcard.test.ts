import fc from 'fast-check';
import { expect, it } from 'vitest';
import { matchesExitStatus } from '../../src/jsl/wildcard.js';

it.each([
  ['*', '', true],
  ['?', '', false],
  ['RC?', 'RC4', true],
  ['RC?', 'RC42', false],
  ['rc*', 'RC4', false],
  ['a.c', 'abc', false],
  ['(a)[b]+', '(a)[b]+', true],
  ['?*!', '😀\n!', true],
  ['*a'.repeat(50) + 'b', 'a'.repeat(5000), false],
])('matches case %# exactly as written', (pattern, status, expected) => {
  expect(matchesExitStatus(pattern, status)).toBe(expected);
});

it('agrees with a regular expression', () => {
  const text = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
  fc.assert(
    fc.property(text('a', 'b', '*', '?'), text('a', 'b', '*'), (pattern, status) => {
      const expression = new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`);
      return matchesExitStatus(pattern, status) === expression.test(status);
    }),
    { seed: 352, numRuns: 2000 },
  );
});
