import { expect } from 'vitest';
import { batchlet, oneToTen, test } from './cluster.js';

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

const timeout = { 'batchwright.timeout': '300ms' };
const shortGrace = { 'batchwright.timeoutGrace': '200ms' };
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
  const setting = { 'batchwright.timeout': "#{jobParameters['timeout']}" };
  await cluster.setUp({ job: { job: { ...setting, ...shortGrace } }, step: { job: shortGrace, step: setting } });
  const worker = await cluster.join({ concurrency: 1 });
  const ended: unknown[] = [];
  worker.events.on('jobEnded', ({ executionId, interruption }) => ended.push([executionId, interruption]));
  // Loads the artifacts, which must not count against the timeouts below.
  await cluster.history(await cluster.operator.start('job', { tag: 'first', timeout: '1h' }));

  for (const job of ['job', 'step']) {
    const release = cluster.trap(`${job}.wrote2`, 'wait');
    const id = await cluster.operator.start(job, { timeout: '1s' });
    expect(await cluster.history(id)).toMatchObject([
      { batchStatus: 'FAILED', error: { code: 'TIMEOUT', message: expect.stringContaining('cut off') } },
    ]);
    const restart = await cluster.operator.restart(id, { timeout: '1h', tag: `${job}Again` });
    expect(await cluster.outcomes(restart)).toEqual(['COMPLETED']);
    release();
    expect([await cluster.rows(job), await cluster.rows(`${job}Again`)]).toEqual([[], oneToTen]);
    expect(ended).toContainEqual([id, 'timeout']);
  }
});

test('an endless synchronous loop is failed by its timeout, and its process gives way', async ({ cluster }) => {
  await cluster.setUp({ load: {}, loop: { body: batchlet, job: { 'batchwright.timeout': '1s', ...shortGrace } } });
  cluster.trap('load.wrote6', 'hang');
  cluster.trap('loop.work', 'spin');
  const worker = cluster.spawn({ LEASE: '3s' });
  const bystander = await cluster.operator.start('load');
  await cluster.reached('load.wrote6');

  expect(await cluster.outcomes(await cluster.operator.start('loop'))).toEqual(['FAILED timeout']);
  expect(await worker.exited).not.toBe(0);
  expect(worker.output).toContain('still blocks this process');
  await cluster.join();
  expect(await cluster.outcomes(bystander)).toEqual(['FAILED worker-lost', 'COMPLETED']);
  expect(await cluster.rows('load')).toEqual(oneToTen);
});

test('a partition that blocks its thread past its timeout costs the others there only a resume', async ({
  cluster,
}) => {
  await cluster.setUp({
    parts: { partitions: 2 },
    loop: { body: batchlet, partitions: 2, job: shortGrace, step: { 'batchwright.timeout': '2s' } },
  });
  cluster.trap('parts.0.wrote6', 'hang');
  cluster.trap('loop.0.work', 'block');
  await cluster.join({ partitionThreads: 1 });
  const bystander = await cluster.operator.start('parts');
  await cluster.reached('parts.0.wrote6');

  expect(await cluster.outcomes(await cluster.operator.start('loop'))).toEqual(['FAILED timeout']);
  expect(await cluster.outcomes(bystander)).toEqual(['COMPLETED']);
  expect(await cluster.rows('parts')).toEqual(oneToTen);
});
