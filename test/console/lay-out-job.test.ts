import fc from 'fast-check';
import { expect, it } from 'vitest';
import { type Drawing, layOutJob } from '../../src/console/graph/lay-out-job.js';
import type { OutlineElement } from '../../src/model/jobs/job-outline.js';

const ids = ['a', 'b', 'constructor', '__proto__', 'a-very-long-name-'.repeat(5)];
const target = fc.constantFrom(...ids, "#{jobParameters['next']}");
const transition = fc.record({
  kind: fc.constantFrom('next', 'next', 'end', 'fail', 'stop'),
  on: fc.constantFrom('*', 'FAILED'),
  to: target,
});

const elements = (depth: number): fc.Arbitrary<OutlineElement[]> =>
  fc.uniqueArray(
    fc.record({
      id: fc.constantFrom(...ids),
      kind: depth > 0 ? fc.constantFrom('step', 'decision', 'flow', 'split') : fc.constant('step'),
      next: fc.option(target, { nil: undefined, freq: 2 }),
      refs: fc.constant([]),
      transitions: fc.array(transition, { maxLength: 3 }),
      children: depth > 0 ? elements(depth - 1) : fc.constant([]),
    }),
    { selector: ({ id }) => id, maxLength: 4 },
  );

function expectReadable({ width, height, boxes, arrows }: Drawing) {
  for (const { x, y } of arrows.flatMap(({ points }) => points)) expect(x + y).not.toBeNaN();
  boxes.forEach((box, index) => {
    expect(box.x >= 0 && box.y >= 0 && box.x + box.width <= width && box.y + box.height <= height).toBe(true);
    const overlapping = boxes
      .slice(index + 1)
      .filter(({ x, width }) => x < box.x + box.width && box.x < x + width)
      .filter(({ y, height }) => y < box.y + box.height && box.y < y + height);
    expect(overlapping).toEqual([]);
    if ('inside' in box.content && box.content.inside) expectReadable(box.content.inside);
  });
}

it('lays out any job, with loops, empty flows and unresolved targets, in its frame and without overlaps', () => {
  fc.assert(
    fc.property(elements(1), fc.constantFrom('LR', 'TB'), (job, direction) =>
      expectReadable(layOutJob(job, direction)),
    ),
    { seed: 352, numRuns: 60 },
  );
});
