import { expect, onTestFinished, test, vi } from 'vitest';
import { retryAfterOf } from '../../../src/engine/rate-limit/retry-after.js';

test.each([
  [2, 2000],
  [0.25, 250],
  [' 120 ', 120_000],
  ['500ms', 500],
  ['Wed, 21 Oct 2026 07:28:30 GMT', 30_000],
  ['2026-10-21T09:29:00+02:00', 60_000],
  [new Date('2026-10-21T07:28:01Z'), 1000],
  [new Date(0), 0],
  [undefined, undefined],
  [null, undefined],
  ['', undefined],
  [-5, NaN],
  ['-5', NaN],
  ['soon 1', NaN],
  ['2026-10-21T07:29:00', NaN],
  [new Date(NaN), NaN],
  [true, NaN],
])('a retryAfter of %o asks for %o ms', (retryAfter, milliseconds) => {
  vi.setSystemTime(new Date('2026-10-21T07:28:00Z'));
  onTestFinished(() => void vi.useRealTimers());
  expect(retryAfterOf(Object.assign(new Error(), { retryAfter }))).toBe(milliseconds);
});

test('it is found among the causes, which may be a circle', () => {
  expect(retryAfterOf(new Error('outer', { cause: { retryAfter: 3 } }))).toBe(3000);
  const circle = new Error();
  circle.cause = circle;
  expect(retryAfterOf(circle)).toBeUndefined();
});
