import { expect } from 'vitest';
import { batchlet, oneToTen, test } from './cluster.js';
import { anHour, passDeadlines } from './deadlines.js';

const timeout = { 'batchwright.timeout': '300ms' };
const longGrace = { 'batchwright.timeoutGrace': '1m' };

test('a timeout asks a job or step to stop, and fails it', async ({ cluster }) => {
  await cluster.setUp({
    job: { body: batchlet, job: { ...timeout, ...longGrace } },
    step: { body: batchlet, job: longGrace, step: timeout },
    parts: { body: batchlet, job: longGrace, step: timeout, partitions: 2 },
    quick: { body: batchlet, job: { 'batchwright.timeout': '1000h' } },
  });
  await cluster.join();
  for (const point of ['job.work', 'step.work', 'parts.1.work']) cluster.trap(point, 'waitOrStop');
  for (const [job, subject] of [
    ['job', 'The job'],
    ['step', 'Step "only"'],
    ['parts', 'Step "only"'],
  ]) {
    const message = `${subject} ran past its batchwright.timeout of 300ms.`;
    expect(await cluster.history(await cluster.operator.start(job))).toMatchObject([
      { batchStatus: 'FAILED', interruption: 'timeout', error: { code: 'TIMEOUT', message } },
    ]);
  }
  expect(await cluster.outcomes(await cluster.operator.start('quick'))).toEqual(['COMPLETED']);
});

test('code that ignores its timeout is failed and fenced, and its slot is freed', async ({ cluster }) => {
  await cluster.setUp({ job: { job: anHour }, step: { step: anHour } });
  const worker = await cluster.join({ concurrency: 1 });
  const ended: unknown[] = [];
  worker.events.on('jobEnded', ({ executionId, interruption }) => ended.push([executionId, interruption]));

  for (const job of ['job', 'step']) {
    const release = cluster.trap(`${job}.wrote4`, 'wait');
    const id = await cluster.operator.start(job);
    await cluster.reached(`${job}.wrote4`);
    await passDeadlines(cluster);
    expect(await cluster.history(id)).toMatchObject([
      { batchStatus: 'FAILED', error: { code: 'TIMEOUT', message: expect.stringContaining('cut off') } },
    ]);
    // The restart needs the only slot, and the row lock that the first execution held.
    expect(await cluster.outcomes(await cluster.operator.restart(id, { tag: `${job}Again` }))).toEqual(['COMPLETED']);
    release();
    expect([await cluster.rows(job), await cluster.rows(`${job}Again`)]).toEqual([[1, 2], oneToTen.slice(2)]);
    expect(ended).toContainEqual([id, 'timeout']);
  }
});
