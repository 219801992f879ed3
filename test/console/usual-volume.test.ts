import { expect, it } from 'vitest';
import { isUnusual, usualVolume } from '../../src/console/jobs/usual-volume.js';

it.each([
  ['half a file', [1000, 1100, 900, 1050, 500], [500]],
  ['an empty file and a doubled one', [1000, 0, 1000, 2000, 1000], [0, 2000]],
  ['half a file among a few', [1000, 1010, 500], [500]],
  ['nothing in a step that always varies', [10, 900, 300, 40, 2000, 600, 1200], []],
  ['nothing in a step that mostly finds nothing', [0, 0, 0, 12], []],
  ['nothing in two runs', [1000, 500], []],
])('finds %s', (_, counts, expected) => {
  expect(counts.filter((count) => isUnusual(count, usualVolume(counts)))).toEqual(expected);
});
