import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { properties } from '../../support/runtime.js';
import { jobLab, numbers } from '../job-lab.js';

const step = (settings: Record<string, string | number>, itemCount: number) =>
  `<step id="s">${properties(settings)}<chunk item-count="${itemCount}">
     <reader ref="r"/><processor ref="p"/><writer ref="w"/></chunk></step>`;
const w = () => ({ writeItems() {} });

test.each([
  [1, undefined],
  [3, 'ITEM_REUSED'],
])('a reader that fills one object anew, with %i calls at once, has the error %s', async (concurrency, code) => {
  const row = { n: 0 };
  const { run } = await jobLab(step({ 'batchwright.itemConcurrency': concurrency }, 5), {
    r: () => ({ readItem: () => (++row.n <= 3 ? row : null) }),
    p: () => ({ processItem: (item: typeof row) => nextTurn().then(() => item.n) }),
    w,
  });
  expect((await run()).error?.code).toBe(code);
});

test.each([
  ['within a chunk', {}, 'false', 2, ['ITEM_REUSED']],
  ['in chunks of one', {}, 'false', 1, []],
  ['in pipelined chunks of one', {}, 'true', 1, ['ITEM_REUSED']],
  ['and frozen', Object.freeze({}), 'true', 2, []],
])('an output that is the same object each time, %s', async (_, output, pipeline, itemCount, codes) => {
  const { run } = await jobLab(step({ 'batchwright.pipeline': pipeline }, itemCount), {
    r: () => numbers(3),
    p: () => ({ processItem: () => output }),
    w,
  });
  expect((await run()).warnings.map(({ code }) => code)).toEqual(codes);
});
