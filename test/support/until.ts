import { setTimeout as sleep } from 'node:timers/promises';

const TIMEOUT_MS = 30_000;

/** Asks `probe` until its answer is truthy, and gives that answer. Fails after 30 seconds. */
export async function until<T>(probe: () => T | Promise<T>, what = String(probe)): Promise<NonNullable<T>> {
  const start = performance.now();
  for (;;) {
    const answer = await probe();
    if (answer) return answer;
    const waited = performance.now() - start;
    if (waited > TIMEOUT_MS) throw new Error(`Waited ${TIMEOUT_MS / 1000} s in vain for ${what}`);
    await sleep(Math.min(10 + waited / 20, 100));
  }
}
