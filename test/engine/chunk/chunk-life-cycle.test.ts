import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { properties } from '../../support/runtime.js';
import { classes, failing, jobLab, listeners, numbers, Retryable, sequence, Skippable, spy } from '../job-lab.js';

const everyMethod = sequence(`beforeStep afterStep beforeChunk afterChunk onError beforeRead afterRead onReadError
  beforeProcess afterProcess onProcessError beforeWrite afterWrite onWriteError onSkipReadItem onSkipProcessItem
  onSkipWriteItem onRetryReadException onRetryProcessException onRetryWriteException`);
const errorMethods = everyMethod.filter((name) => name.startsWith('on'));

/** A chunk step over 1 to `count`. Its processor multiplies by ten, and every call is recorded. */
function chunkLab({
  count = 3,
  attributes = 'item-count="2"',
  inside = '',
  heard = [],
  read = undefined,
  process = undefined,
  write = undefined,
  more = undefined,
  before = '',
}) {
  return jobLab(
    `<step id="s">${before}${listeners('listener')}<chunk ${attributes}><reader ref="r"/><processor ref="p"/><writer ref="w"/>${inside}</chunk></step>`,
    (calls) => ({
      r: () => spy(calls, 'r', numbers(count, read)),
      p: (context) => spy(calls, 'p', { processItem: process ? (n) => process(n, context) : (n) => n * 10 }),
      w: () => spy(calls, 'w', { open() {}, writeItems: write ?? (() => {}), checkpointInfo: () => 'w', close() {} }),
      listener: () => spy(calls, '', heard),
      ...more?.(calls),
    }),
  );
}
const only = (calls: string[], pattern: RegExp) => calls.filter((call) => pattern.test(call));

describe('the order of calls', () => {
  test('in a regular chunk step', async () => {
    const { run, calls } = await chunkLab({});
    const { steps } = await run();
    expect(calls).toEqual(
      sequence(`r.open(null) w.open(null)
        r.readItem p.processItem(1) r.readItem p.processItem(2) w.writeItems([10,20]) r.checkpointInfo w.checkpointInfo
        r.readItem p.processItem(3) r.readItem w.writeItems([30]) r.checkpointInfo w.checkpointInfo
        w.close r.close`),
    );
    expect(steps[0].metrics).toMatchObject({ readCount: 3, writeCount: 3, commitCount: 2, rollbackCount: 0 });
  });

  test('with every listener, where a chunk that read nothing writes nothing', async () => {
    const { run, calls } = await chunkLab({ count: 1, attributes: 'item-count="1"', heard: everyMethod });
    await run();
    expect(calls).toEqual(
      sequence(`beforeStep r.open(null) w.open(null)
        beforeChunk beforeRead r.readItem afterRead(1) beforeProcess(1) p.processItem(1) afterProcess(1,10)
        beforeWrite([10]) w.writeItems([10]) afterWrite([10]) afterChunk r.checkpointInfo w.checkpointInfo
        beforeChunk beforeRead r.readItem afterRead(null) afterChunk r.checkpointInfo w.checkpointInfo
        w.close r.close afterStep`),
    );
  });

  test('when the step fails', async () => {
    const { run, calls } = await chunkLab({
      count: 1,
      write: failing(Error),
      heard: [...errorMethods, 'afterWrite', 'afterChunk', 'afterStep'],
    });
    const { steps } = await run();
    expect(calls.slice(5)).toEqual(
      sequence('w.writeItems([10]) onWriteError([10],Error) w.close r.close onError(Error) afterStep'),
    );
    expect(steps[0]).toMatchObject({
      batchStatus: 'FAILED',
      metrics: { readCount: 0, commitCount: 0, rollbackCount: 1 },
    });
  });

  test('when a read, a process and a write are skipped', async () => {
    const { run, calls } = await chunkLab({
      attributes: '',
      inside: classes('skippable', 'Skippable'),
      heard: [...errorMethods, 'afterRead', 'afterProcess', 'afterWrite', 'afterChunk'],
      read: failing(Skippable),
      process: (n) => (n === 2 ? failing(Skippable)() : n),
      write: failing(Skippable),
    });
    const { steps } = await run();
    expect(calls.slice(2, -4)).toEqual(
      sequence(`r.readItem onReadError(Skippable) onSkipReadItem(Skippable)
        r.readItem afterRead(2) p.processItem(2) onProcessError(2,Skippable) onSkipProcessItem(2,Skippable)
        r.readItem afterRead(3) p.processItem(3) afterProcess(3,3) r.readItem afterRead(null)
        w.writeItems([3]) onWriteError([3],Skippable) onSkipWriteItem([3],Skippable) afterChunk`),
    );
    expect(steps[0].metrics).toMatchObject({
      readCount: 2,
      writeCount: 0,
      filterCount: 0,
      readSkipCount: 1,
      processSkipCount: 1,
      writeSkipCount: 1,
      rollbackCount: 0,
    });
  });

  test('in a rollback, after which that chunk alone is replayed item by item', async () => {
    const once = failing(Retryable);
    const { run, calls } = await chunkLab({
      count: 6,
      inside: classes('retryable', 'Retryable'),
      heard: errorMethods,
      write: (items) => items[0] === 30 && once(),
    });
    const { steps } = await run();
    expect(only(calls, /^(?!r.readItem|p\.|.\.checkpointInfo)/)).toEqual(
      sequence(`r.open(null) w.open(null) w.writeItems([10,20])
        w.writeItems([30,40]) onWriteError([30,40],Retryable) onRetryWriteException([30,40],Retryable)
        w.close r.close onError(Retryable) w.open("w") r.open(2)
        w.writeItems([30]) w.writeItems([40]) w.writeItems([50,60]) w.close r.close`),
    );
    expect(steps[0].metrics).toMatchObject({ readCount: 6, writeCount: 6, commitCount: 5, rollbackCount: 1 });
  });

  test('in a retry without rollback, which repeats only the call', async () => {
    const once = failing(Retryable);
    const { run, calls } = await chunkLab({
      count: 1,
      inside: classes('retryable', 'Retryable') + classes('no-rollback', 'Retryable'),
      heard: errorMethods,
      process: (n) => (once(), n),
      write: failing(Retryable),
    });
    expect((await run()).steps[0].metrics).toMatchObject({ readCount: 1, writeCount: 1, rollbackCount: 0 });
    expect(calls.slice(2, -4)).toEqual(
      sequence(`r.readItem p.processItem(1) onProcessError(1,Retryable) onRetryProcessException(1,Retryable) p.processItem(1)
        r.readItem w.writeItems([1]) onWriteError([1],Retryable) onRetryWriteException([1],Retryable) w.writeItems([1])`),
    );
  });

  test('with a checkpoint algorithm, which overrules item-count', async () => {
    let asked = 0;
    const { run, calls } = await chunkLab({
      count: 2,
      attributes: 'checkpoint-policy="custom" item-count="1"',
      inside: '<checkpoint-algorithm ref="a"/>',
      more: (calls) => ({
        a: () =>
          spy(calls, 'a', {
            checkpointTimeout: () => 0,
            beginCheckpoint() {},
            isReadyToCheckpoint: async () => ++asked === 2,
            endCheckpoint() {},
          }),
      }),
    });
    await run();
    expect(calls.slice(2, -2)).toEqual(
      sequence(`a.checkpointTimeout a.beginCheckpoint r.readItem p.processItem(1) a.isReadyToCheckpoint r.readItem p.processItem(2) a.isReadyToCheckpoint
        w.writeItems([10,20]) r.checkpointInfo w.checkpointInfo a.endCheckpoint
        a.checkpointTimeout a.beginCheckpoint r.readItem a.isReadyToCheckpoint r.checkpointInfo w.checkpointInfo a.endCheckpoint`),
    );
  });

  test('in a stop, which finishes the item and writes the buffer; and in the restart after it', async () => {
    const lab = await chunkLab({
      count: 4,
      attributes: '',
      process: async (n, { job }) => (n === 2 && (await lab.operator.stop(job.executionId)), n),
    });
    const stopped = await lab.run();
    expect(stopped).toMatchObject({
      batchStatus: 'STOPPED',
      steps: [{ batchStatus: 'STOPPED', metrics: { writeCount: 2 } }],
    });
    expect(lab.calls.slice(5)).toEqual(
      sequence('p.processItem(2) w.writeItems([1,2]) r.checkpointInfo w.checkpointInfo w.close r.close'),
    );
    expect((await lab.rerun(stopped)).steps[0].metrics).toMatchObject({ readCount: 2, writeCount: 2 });
    expect(only(lab.calls, /open|write/)).toEqual(['r.open(2)', 'w.open("w")', 'w.writeItems([3,4])']);
  });

  test.each(['beforeChunk', 'beforeRead', 'afterRead', 'afterProcess', 'beforeWrite', 'afterWrite', 'afterChunk'])(
    'when the listener method %s throws, which is neither skipped nor retried',
    async (method) => {
      const { run, calls } = await chunkLab({
        inside: classes('skippable', 'Error') + classes('retryable', 'Error'),
        heard: { ...Object.fromEntries(errorMethods.map((name) => [name, () => {}])), [method]: failing(Error) },
      });
      expect((await run()).steps[0]).toMatchObject({
        batchStatus: 'FAILED',
        metrics: { commitCount: 0, writeCount: 0, rollbackCount: 1 },
      });
      expect(calls.slice(-4)).toEqual([expect.stringContaining(method), 'w.close', 'r.close', 'onError(Error)']);
    },
  );

  test.each([
    ['onReadError', 'skippable'],
    ['onSkipReadItem', 'skippable'],
    ['onRetryReadException', 'retryable'],
    ['onError', 'retryable'],
  ] as const)('when the listener method %s throws, which fails the step', async (method, kind) => {
    const { run } = await chunkLab({
      inside: classes(kind, 'Error'),
      read: failing(Error),
      heard: { [method]: failing(RangeError) },
    });
    expect(await run()).toMatchObject({ batchStatus: 'FAILED', error: { name: 'RangeError' } });
  });

  test('when open or close throws, which still closes the other', async () => {
    for (const method of ['open', 'close']) {
      const { run, calls } = await chunkLab({
        count: 0,
        more: (calls) => ({
          w: () => spy(calls, 'w', { open() {}, writeItems() {}, close() {}, [method]: failing(Error) }),
        }),
      });
      expect((await run()).batchStatus).toBe('FAILED');
      expect(only(calls, /close/)).toEqual(['w.close', 'r.close']);
    }
  });
});

describe('checkpoints', () => {
  test('come every ten items by default, and count filtered items, with an empty list for the writer', async () => {
    const { run, calls } = await chunkLab({
      count: 12,
      attributes: '',
      process: (n) => (n > 10 ? n : n % 2 ? null : undefined),
    });
    expect((await run()).steps[0].metrics).toMatchObject({ readCount: 12, filterCount: 10, writeCount: 2 });
    expect(only(calls, /writeItems/)).toEqual(['w.writeItems([])', 'w.writeItems([11,12])']);
  });

  test('treat 0, false and empty text as items', async () => {
    const { run, calls } = await chunkLab({ attributes: '', process: (n) => [0, false, ''][n - 1] });
    await run();
    expect(only(calls, /writeItems/)).toEqual(['w.writeItems([0,false,""])']);
  });

  test('come when time-limit is reached before item-count', async () => {
    const { run, calls } = await chunkLab({
      attributes: 'time-limit="1"',
      process: (n) => sleep(n === 1 ? 1050 : 0, n),
    });
    await run();
    expect(only(calls, /writeItems/)[0]).toBe('w.writeItems([1])');
  });

  test('are refused past the transaction timeout', async () => {
    const { run } = await chunkLab({
      before: properties({ 'jakarta.transaction.global.timeout': 1 }),
      write: () => sleep(1050),
    });
    expect(await run()).toMatchObject({
      error: { code: 'TRANSACTION_TIMEOUT' },
      steps: [{ metrics: { commitCount: 0 } }],
    });
  });

  test('are not used by a completed step that runs again', async () => {
    const { run, rerun, calls } = await jobLab(
      '<step id="s" allow-start-if-complete="true"><chunk><reader ref="r"/><writer ref="w"/></chunk><stop on="*"/></step>',
      (calls) => ({ r: () => numbers(2), w: () => spy(calls, 'w', ['writeItems']) }),
    );
    await rerun(await run());
    expect(calls).toEqual(['w.writeItems([1,2])']);
  });

  test('do not keep a stop from an endless loop of synchronous artifacts', async () => {
    const { start, operator, calls } = await jobLab(
      '<step id="s"><chunk item-count="2000000000"><reader ref="r"/><processor ref="p"/><writer ref="w"/></chunk></step>',
      (calls) => ({
        r: () => ({ readItem: () => (calls[0] = 'reading') }),
        p: () => ({ processItem: () => null }),
        w: () => ({ writeItems() {} }),
      }),
    );
    const id = await start();
    while (calls.length === 0) await sleep(10);
    await operator.stop(id);
    expect((await operator.waitFor(id)).batchStatus).toBe('STOPPED');
  });
});
