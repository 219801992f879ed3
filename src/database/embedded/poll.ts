import { setTimeout as sleep } from 'node:timers/promises';

/** Replaying a full write-ahead log after a crash, on a slow disk, is the longest wait that is not a fault. */
const PATIENCE_MS = 10 * 60_000;

/** Asks until the answer is true, often at first and then less often. Gives false when the time is up. */
export async function poll(done: () => boolean | Promise<boolean>, timeoutMs = PATIENCE_MS): Promise<boolean> {
  const start = performance.now();
  while (!(await done())) {
    const waited = performance.now() - start;
    if (waited > timeoutMs) return false;
    await sleep(Math.min(2 + waited / 50, 100));
  }
  return true;
}
