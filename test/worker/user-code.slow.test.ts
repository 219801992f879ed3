import { expect } from 'vitest';
import { oneToTen, test } from './cluster.js';

const crashes = {
  throwLater: 'thrown from a timer',
  rejectUnheard: 'nobody awaits this',
  exit: 'process.exit(7)',
} as const;

for (const [place, job, point] of [
  ['the main thread', 'load', 'wrote6'],
  ['a partition’s thread', 'parts', '1.wrote6'],
]) {
  test(`an uncaught error or process.exit on ${place} fails its own job, and no other`, async ({ cluster }) => {
    await cluster.setUp({ load: {}, parts: { partitions: 2 } });
    const release = cluster.trap(`bystander.${point}`, 'wait');
    const worker = cluster.spawn();
    const bystander = await cluster.operator.start(job, { tag: 'bystander' });
    await cluster.reached(`bystander.${point}`);

    for (const [tag, message] of Object.entries(crashes)) {
      cluster.trap(`${tag}.${point}`, tag as keyof typeof crashes);
      const [failed, ...successors] = await cluster.history(await cluster.operator.start(job, { tag }));
      expect(failed).toMatchObject({ batchStatus: 'FAILED', error: { message: expect.stringContaining(message) } });
      expect([failed.steps[0].batchStatus, successors]).toEqual(['FAILED', []]);
      expect(cluster.visits(`${tag}.${point}`)).toMatchObject([{ isMainThread: job === 'load' }]);

      expect(await cluster.outcomes(await cluster.operator.restart(failed.executionId, { tag }))).toEqual([
        'COMPLETED',
      ]);
      expect(await cluster.rows(tag, job === 'load' ? 0 : 1)).toEqual(oneToTen);
    }
    release();
    expect(await cluster.outcomes(bystander)).toEqual(['COMPLETED']);
    expect(worker.hasExited).toBe(false);
  });
}
