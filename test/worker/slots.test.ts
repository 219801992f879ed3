import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import type { ExecutionFacts } from '../../src/repository/ownership/claims.js';
import { logFrom } from '../../src/runtime/default-log.js';
import { HeldWork } from '../../src/worker/held-work.js';
import { Slots } from '../../src/worker/slots.js';

const message = (id: number) => ({ kind: 'execution', id, job: 'job' }) as const;

/** Two slots, whose claims succeed unless the id is negative. */
function twoSlots() {
  const claims: number[] = [];
  const held = new Map<number, HeldWork>();
  async function take({ id }: { id: number }) {
    claims.push(id);
    if (id > 0) held.set(id, new HeldWork('execution', id, {} as ExecutionFacts));
    return held.get(id);
  }
  return {
    claims,
    held,
    slots: new Slots(
      2,
      take,
      logFrom('silent', () => {}),
    ),
  };
}

test('work that was claimed on its hint counts against the concurrency, wherever its message went', async () => {
  const { slots, claims, held } = twoSlots();
  await slots.goAhead(message(1));
  await slots.goAhead(message(2));
  for (const id of [3, 4]) void slots.handle(message(id));
  await nextTurn();
  expect(claims).toEqual([1, 3]);
  held.get(1)!.release();
  await nextTurn();
  expect(claims).toEqual([1, 3, 4]);
});

test('its own message leads to no second claim', async () => {
  const { slots, claims, held } = twoSlots();
  await slots.goAhead(message(1));
  const handled = slots.handle(message(1));
  held.get(1)!.release();
  await handled;
  expect(claims).toEqual([1]);
});

test('a worker that has lost a race waits for messages again', async () => {
  const { slots, claims } = twoSlots();
  await slots.goAhead(message(-1));
  await nextTurn();
  await slots.goAhead(message(2));
  expect(claims).toEqual([-1]);
});
