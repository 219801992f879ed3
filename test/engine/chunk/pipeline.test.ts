import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { properties } from '../../support/runtime.js';
import { until } from '../../support/until.js';
import { classes, failing, jobLab, listeners, numbers, Retryable, sequence, spy } from '../job-lab.js';

const step = ({ pipeline = 'true', before = '', processor = '<processor ref="p"/>', rules = '' } = {}) =>
  `<step id="s">${properties({ 'batchwright.pipeline': pipeline })}${before}
     <chunk item-count="2"><reader ref="r"/>${processor}<writer ref="w"/>${rules}</chunk></step>`;

const passing = () => ({ processItem: (n: number) => n });
const codes = ({ warnings }: { warnings: { code: string }[] }) => warnings.map(({ code }) => code);

/** Long enough for a synchronous reader and processor to fill the next chunk, if they are going to. */
async function someTurns() {
  for (let turn = 0; turn < 10; turn++) await nextTurn();
}

describe('the order of calls', () => {
  const artifacts = (declared: object) => (calls: string[]) => ({
    r: () => ({ ...spy(calls, '', numbers(3)), ...declared }),
    p: () => spy(calls, '', passing()),
    w: () => ({ ...spy(calls, '', { writeItems: () => someTurns().then(() => calls.push('written')) }), ...declared }),
    l: () => spy(calls, '', ['beforeChunk', 'afterChunk']),
  });

  test('has the next chunk read and processed during a write', async () => {
    const { run, calls } = await jobLab(step({ before: listeners('l') }), artifacts({}));
    await run();
    expect(calls).toEqual(
      sequence(`open(null)
        beforeChunk readItem processItem(1) readItem processItem(2) checkpointInfo
        writeItems([1,2]) readItem processItem(3) readItem written afterChunk
        beforeChunk writeItems([3]) written afterChunk checkpointInfo close`),
    );
  });

  test.each([
    ['a reader and a writer that allow it', true, { canPipeline: true }, {}],
    ['artifacts that say nothing', false, {}, {}],
    ['pipeline=false', false, { canPipeline: true }, { pipeline: 'false' }],
    ['a processor', false, { canPipeline: true }, { processor: undefined }],
    ['a listener', false, { canPipeline: true }, { before: listeners('l') }],
  ])('with no setting and %s overlaps: %s', async (_, overlaps, declared, options) => {
    const { run, calls } = await jobLab(step({ pipeline: '', processor: '', ...options }), artifacts(declared));
    await run();
    expect(calls[calls.indexOf('writeItems([1,2])') + 1]).toBe(overlaps ? 'readItem' : 'written');
  });

  test('stays as it is for a collector, with a warning', async () => {
    const partition = '<partition><plan partitions="1"/><collector ref="c"/></partition></step>';
    const { run, calls } = await jobLab(step().replace('</step>', partition), (calls) => ({
      ...artifacts({})(calls),
      c: () => ({ collectPartitionData: () => null }),
    }));
    expect(codes(await run())).toEqual(['PIPELINE_UNUSED']);
    expect(calls[calls.indexOf('writeItems([1,2])') + 1]).toBe('written');
  });
});

describe('what was read ahead', () => {
  /** Counts in every way that a chunk commits, and rejects each even number. */
  async function counting(onWrite: (items: number[], context) => unknown, rules = '') {
    const table = uniqueName();
    await query(`create table ${table} (n int unique deferrable initially deferred)`);
    const states: unknown[] = [];
    const lab = await jobLab(step({ rules }), {
      r: ({ job, step }) => ({ ...numbers(8), close: () => states.push([step.persistentUserData, { ...job.state }]) }),
      p: ({ job, step, reject }) => ({
        processItem(n: number) {
          step.persistentUserData = n;
          step.exitStatus = `at ${n}`;
          job.state.sum = (job.state.sum ?? 0) + n;
          return n % 2 ? n : reject(n, new Error('even'));
        },
      }),
      w: (context) => ({
        async writeItems(items: number[]) {
          await context.db.query(`insert into ${table} select unnest($1::int[])`, [items]);
          await someTurns();
          await onWrite(items, { ...context, table });
        },
      }),
    });
    const written = async () => (await query(`select n from ${table} order by n`)).map(({ n }) => n);
    const rejected = async ({ executionId }) => (await lab.operator.getRejects(executionId)).map(({ item }) => item);
    return { ...lab, states, written, rejected };
  }

  test('is no part of what a chunk commits', async () => {
    const fail = failing(Error);
    const lab = await counting(([n]) => n === 5 && fail());
    const failed = await lab.run();
    expect(failed.steps[0]).toMatchObject({
      persistentUserData: 4,
      metrics: { readCount: 4, rejectCount: 2, writeCount: 2 },
    });
    expect(await lab.rejected(failed)).toEqual([2, 4]);
    expect(await lab.rejected(await lab.rerun(failed))).toEqual([6, 8]);
    expect([await lab.written(), lab.states.at(-1)]).toEqual([
      [1, 3, 5, 7],
      [8, { sum: 36 }],
    ]);
  });

  test('is thrown away at a stop', async () => {
    const lab = await counting(async ([n], { job, signal }) => {
      if (n === 3) await Promise.all([once(signal, 'abort'), lab.operator.stop(job.executionId)]);
    });
    expect((await lab.run()).steps[0]).toMatchObject({
      batchStatus: 'STOPPED',
      exitStatus: 'at 4',
      metrics: { readCount: 4, rejectCount: 2, writeCount: 2, rollbackCount: 0 },
    });
    expect(lab.states).toEqual([[4, { sum: 10 }]]);
  });

  test('outlasts a write that is retried in place', async () => {
    const fail = failing(Retryable);
    const rules = classes('retryable', 'Retryable') + classes('no-rollback', 'Retryable');
    const lab = await counting(([n]) => n === 3 && fail(), rules);
    await lab.run();
    expect([await lab.written(), lab.states]).toEqual([[1, 3, 5, 7], [[8, { sum: 36 }]]]);
  });

  test('is read again after a commit that failed and was skipped', async () => {
    const lab = await counting(
      ([n], { db, table }) => n === 3 && db.query(`insert into ${table} values (1)`),
      classes('skippable', 'code:23505'),
    );
    const execution = await lab.run();
    expect(execution.steps[0].metrics).toMatchObject({ readCount: 8, writeCount: 3, writeSkipCount: 1 });
    expect([await lab.written(), await lab.rejected(execution), lab.states.at(-1)]).toEqual([
      [1, 5, 7],
      [2, 4, 3, 6, 8],
      [8, { sum: 36 - 3 - 4 }],
    ]);
  });

  test('has its calls aborted and awaited when the write fails', async () => {
    const { run, calls } = await jobLab(step(), (calls) => ({
      r: () => ({ ...numbers(8), close: () => calls.push('close') }),
      p: ({ signal }) => ({
        async processItem(n: number) {
          if (n < 3) return n;
          calls.push('began');
          await once(signal, 'abort').then(someTurns);
          calls.push('ended');
        },
      }),
      w: () => ({ writeItems: () => until(() => calls.length > 0).then(failing(Error)) }),
    }));
    expect((await run()).steps[0]).toMatchObject({ batchStatus: 'FAILED', metrics: { filterCount: 0 } });
    expect(calls).toEqual(['began', 'ended', 'close']);
  });
});

test("the statements of a reader, a processor and a listener go into their own chunk's transaction", async () => {
  const table = uniqueName();
  await query(`create table ${table} (n int, transaction bigint default txid_current())`);
  const note = (db, items: number[]) => db.query(`insert into ${table} select unnest($1::int[])`, [items]);
  const { run } = await jobLab(step({ before: listeners('l') }), {
    r: ({ db }) => {
      const reader = numbers(8);
      return { ...reader, readItem: (n = reader.readItem()) => (n === 3 ? note(db, [n]).then(() => n) : n) };
    },
    p: ({ db }) => ({ processItem: (n: number) => (n === 5 ? note(db, [n]).then(() => n) : n) }),
    l: ({ db }) => ({
      beforeProcess: (n: number) => n === 7 && note(db, [n]),
      afterWrite: (items: number[]) => note(db, items),
    }),
    w: () => ({ writeItems: someTurns }),
  });
  await run();
  const chunks = await query(`select array_agg(n order by n) as items from ${table} group by transaction order by 1`);
  expect(chunks.map(({ items }) => items.join())).toEqual(['1,2', '3,3,4', '5,5,6', '7,7,8']);
});

describe('a value that both sides use', () => {
  const add = ({ job }, key: string) => (job.state[key] = (job.state[key] ?? 0) + 1);

  async function sharing(processorFrom: number, writerFrom: number, inCall: (n: number) => unknown = () => {}) {
    let state: unknown;
    const { run } = await jobLab(step(), {
      r: () => numbers(8),
      p: (context) => ({
        async processItem(n: number) {
          if (n >= processorFrom) add(context, 'processed');
          await inCall(n);
          return n;
        },
      }),
      w: (context) => ({
        async writeItems([n]: number[]) {
          await someTurns();
          if (n < writerFrom) return;
          add(context, 'writes');
          state = { ...context.job.state };
        },
      }),
    });
    return { execution: await run(), state };
  }

  test.each([
    ['from the start', 1, 1, { processed: 8, writes: 4 }, ['PIPELINE_UNUSED']],
    ['with the processor coming late', 6, 1, { processed: 3, writes: 4 }, ['CHUNK_REDONE', 'PIPELINE_UNUSED']],
    ['with the writer coming late', 1, 3, { processed: 8, writes: 3 }, ['CHUNK_REDONE', 'PIPELINE_UNUSED']],
  ])('%s ends the pipeline, and is right', async (_, processorFrom, writerFrom, expected, warnings) => {
    const { execution, state } = await sharing(processorFrom, writerFrom);
    expect([execution.batchStatus, state, codes(execution)]).toEqual(['COMPLETED', expected, warnings]);
  });

  test('fails the step when its changes cannot be told apart', async () => {
    const { execution } = await sharing(1, 3, (n) => n === 5 && someTurns().then(someTurns).then(someTurns));
    expect(execution.error?.code).toBe('PIPELINE_CONFLICT');
  });
});
