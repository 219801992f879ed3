import { defineJob } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { properties, testRuntime } from '../../support/runtime.js';
import { until } from '../../support/until.js';
import { classes, jobLab, numbers, Retryable } from '../job-lab.js';
import { fullestWindow } from './windows.js';

const retryInPlace = classes('retryable', 'Retryable') + classes('no-rollback', 'Retryable');

/** A job that reads `count` numbers, with the times of its calls and the items that it wrote. */
async function limitedJob(
  settings: Record<string, string | number>,
  { rules = '', partition = '', onCall = (item: number): unknown => item, options = {} } = {},
) {
  const times: number[] = [];
  const written: number[] = [];
  const named = Object.entries(settings).map(([name, value]) => [`batchwright.${name}`, value]);
  const job = await jobLab(
    `<step id="${uniqueName()}">${properties(Object.fromEntries(named))}
       <chunk item-count="4"><reader ref="r"/><processor ref="p"/><writer ref="w"/>${rules}</chunk>${partition}</step>`,
    {
      r: ({ job }) => numbers(Number(job.parameters.count)),
      p: () => ({ processItem: (item: number) => (times.push(performance.now()), onCall(item)) }),
      w: () => ({ writeItems: (items: number[]) => void written.push(...items) }),
    },
    options,
  );
  return { ...job, times, written };
}

const busy = (retryAfter: unknown) => Object.assign(new Retryable('busy'), { retryAfter });

function busyOnce(retryAfter: unknown) {
  let calls = 0;
  return (item: number) => {
    if (calls++ === 0) throw busy(retryAfter);
    return item;
  };
}

describe('batchwright.rateLimit', () => {
  test('holds in every window over partitions and executions', async () => {
    const partition = '<partition><plan partitions="2"/></partition>';
    const { run, times } = await limitedJob({ rateLimit: '12/100ms', itemConcurrency: 3 }, { partition });
    const ends = await Promise.all([run({ count: '10' }), run({ count: '10' })]);
    expect(ends.map(({ batchStatus }) => batchStatus)).toEqual(['COMPLETED', 'COMPLETED']);
    expect(times).toHaveLength(40);
    expect(fullestWindow(times, 100)).toBeLessThanOrEqual(12);
  });

  test("is a field of defineJob's chunk, which a parameter may give", async () => {
    const times: number[] = [];
    const job = defineJob({ parameters: { rate: { type: 'text' } } }).chunk('call', {
      reader: () => numbers(9),
      processor: () => times.push(performance.now()),
      writer: { writeItems() {} },
      rateLimit: { parameter: 'rate' },
      rateLimitKey: 'service',
      itemConcurrency: 2,
      pipeline: true,
    });
    const { run } = await testRuntime({ typedJobs: { job } });
    expect((await run('job', { rate: '3/100ms' })).batchStatus).toBe('COMPLETED');
    expect(times).toHaveLength(9);
    expect(fullestWindow(times, 100)).toBeLessThanOrEqual(3);
  });

  test('lets short jobs use every call of a long period, and no more', async () => {
    const { run, start, operator, times } = await limitedJob({ rateLimit: '60/1d', timeout: '1m' });
    for (const count of ['7', '30', '22']) expect((await run({ count })).batchStatus).toBe('COMPLETED');
    const last = await start({ count: '5' });
    await until(() => times.length === 60);
    await operator.stop(last);
    expect((await operator.waitFor(last)).batchStatus).toBe('STOPPED');
    expect(times).toHaveLength(60);
  });

  test('loses no item to a stop during a wait', async () => {
    const { start, operator, rerun, times, written } = await limitedJob(
      { rateLimit: '6/1d', rateLimitKey: "#{jobParameters['key']}" },
      { rules: classes('skippable', 'Error') },
    );
    const id = await start({ count: '9', key: uniqueName() });
    await until(() => times.length === 6);
    await operator.stop(id);
    const stopped = await operator.waitFor(id);
    expect(stopped.batchStatus).toBe('STOPPED');
    expect((await rerun(stopped, { count: '9', key: uniqueName() })).batchStatus).toBe('COMPLETED');
    expect(written).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });

  test('does not wait past a timeout', async () => {
    const { run } = await limitedJob({ rateLimit: '1/1d', timeout: '200ms' });
    expect((await run({ count: '2' })).error?.message).toContain('timeout');
  });

  test('counts retries', async () => {
    let calls = 0;
    const onCall = (item: number) => (calls++ % 3 < 2 ? Promise.reject(busy(null)) : item);
    const { run, times } = await limitedJob({ rateLimit: '3/80ms' }, { rules: retryInPlace, onCall });
    expect((await run({ count: '3' })).batchStatus).toBe('COMPLETED');
    expect(times).toHaveLength(9);
    expect(fullestWindow(times, 80)).toBeLessThanOrEqual(3);
  });
});

test('a database that refuses the limiter fails a limited step, and no other', async () => {
  const options = { schema: uniqueName() };
  const plain = await limitedJob(
    { rateLimitKey: uniqueName() },
    { rules: retryInPlace, onCall: busyOnce(0.1), options },
  );
  const limited = await limitedJob({ rateLimit: '5/1s' }, { rules: classes('skippable', 'Error'), options });
  await query(`alter table ${options.schema}.rate_limit rename to out_of_reach`);
  expect((await plain.run({ count: '3' })).batchStatus).toBe('COMPLETED');
  expect(plain.written).toEqual([1, 2, 3]);
  expect(plain.times[1]! - plain.times[0]!).toBeGreaterThanOrEqual(100);
  expect((await limited.run({ count: '3' })).batchStatus).toBe('FAILED');
  expect(limited.times).toEqual([]);
});

describe('an error with retryAfter', () => {
  test.each([
    ['in place', retryInPlace],
    ['after a rollback', classes('retryable', 'Retryable')],
  ])('delays its retry %s, with no limit set', async (_, rules) => {
    const { run, times, written } = await limitedJob({ rateLimitKey: uniqueName() }, { rules, onCall: busyOnce(0.2) });
    expect((await run({ count: '2' })).batchStatus).toBe('COMPLETED');
    expect(times[1]! - times[0]!).toBeGreaterThanOrEqual(200);
    expect(written).toEqual([1, 2]);
  });

  test('means nothing to a step with none of the settings', async () => {
    const { run } = await limitedJob({}, { rules: retryInPlace, onCall: busyOnce(5000) });
    expect(await run({ count: '1' })).toMatchObject({ batchStatus: 'COMPLETED', warnings: [] });
  });

  test('holds back another job on the key, though its own has failed', async () => {
    const rateLimitKey = uniqueName();
    const other = await limitedJob({ rateLimit: '100/1s', rateLimitKey });
    const failing = await limitedJob({ rateLimit: '100/1s', rateLimitKey }, { onCall: busyOnce('400ms') });
    expect((await failing.run({ count: '1' })).batchStatus).toBe('FAILED');
    await other.run({ count: '1' });
    expect(other.times[0]! - failing.times[0]!).toBeGreaterThanOrEqual(400);
  });

  test('that cannot be read is warned of', async () => {
    const { run } = await limitedJob({ itemConcurrency: 2 }, { rules: retryInPlace, onCall: busyOnce('later') });
    expect(await run({ count: '1' })).toMatchObject({
      batchStatus: 'COMPLETED',
      warnings: [{ code: 'RETRY_AFTER_IGNORED' }],
    });
  });

  test('of over an hour is warned of', async () => {
    const { run } = await limitedJob({ rateLimit: '5/1s' }, { onCall: busyOnce(Date.now()) });
    expect((await run({ count: '1' })).warnings).toMatchObject([{ code: 'RETRY_AFTER_SHORTENED' }]);
  });
});
