import { pagedReader, postgresWriter } from 'batchwright';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { jobLab } from '../engine/job-lab.js';
import { query } from '../support/database.js';
import { until } from '../support/until.js';
import { chunkLab, failingOnceAt, itemsOf, newTable, upTo } from './chunk-lab.js';

class Passing extends Error {}

async function readerLab(reader, more = {}) {
  const { table, ids } = await newTable();
  const writer = postgresWriter({ table, columns: ['id'] });
  return { table, ids, ...(await chunkLab({ reader, writer, itemCount: 2, ...more })) };
}

describe('pagedReader', () => {
  test('a restart fetches only the page that it stood in, and goes on within it', async () => {
    const cursors: unknown[] = [];
    const reader = pagedReader((cursor) => {
      cursors.push(cursor);
      const from = cursor?.from ?? 0;
      const items = upTo(5).map((n) => ({ id: from + n, fetched: cursors.length }));
      if (cursor) cursor.from = 'spoilt';
      return { items, next: from < 10 ? { from: from + 5 } : null };
    });
    const lab = await readerLab(reader, { processor: failingOnceAt([9]) });
    const failed = await lab.run();
    expect(await lab.ids()).toEqual(upTo(8));
    expect(await lab.rerun(failed)).toMatchObject({ batchStatus: 'COMPLETED' });
    expect(await lab.ids()).toEqual(upTo(15));
    expect(cursors).toHaveLength(4);
  });

  test('0, the empty text and false are cursors, and empty pages are passed', async () => {
    const chain = [undefined, 0, '', false, 'last'];
    const pages = [[], [1, 2, 3], [], [4, 5, 6], []];
    const reader = pagedReader((cursor) => {
      const at = chain.indexOf(cursor);
      return { items: itemsOf(pages[at]!), next: chain[at + 1] };
    });
    const lab = await readerLab(reader, { processor: failingOnceAt([3, 6]) });
    expect(await lab.rerun(await lab.rerun(await lab.run()))).toMatchObject({ batchStatus: 'COMPLETED' });
    expect(await lab.ids()).toEqual(upTo(6));
  });

  test.each([[[0, 1, 2, 3, 4]], [[2, 3, 4]], [[1]]])('a page that has become %j is refused', async (changed) => {
    let page = upTo(4);
    const lab = await readerLab(
      pagedReader(() => ({ items: itemsOf(page) })),
      { processor: failingOnceAt([3]) },
    );
    const failed = await lab.run();
    page = changed;
    const refused = await lab.rerun(failed);
    expect(refused.error).toMatchObject({ code: 'SOURCE_CHANGED', message: expect.stringContaining('page 1') });
    page = upTo(5);
    await lab.rerun(refused);
    expect(await lab.ids()).toEqual(upTo(5));
  });

  test('key says what makes two items the same', async () => {
    let fetches = 0;
    const fetchPage = () => ({ items: upTo(4).map((n) => ({ n, fetched: ++fetches })) });
    const fail = failingOnceAt([3]);
    const lab = await readerLab(pagedReader(fetchPage, { key: ({ n }) => n }), {
      processor: ({ n }) => fail({ id: n }),
    });
    await lab.rerun(await lab.run());
    expect(await lab.ids()).toEqual(upTo(4));
  });

  test('a cursor that loops fails the step, again on restart, and doubles nothing', async () => {
    const reader = pagedReader((cursor = 0) => ({
      items: itemsOf([2 * cursor + 1, 2 * cursor + 2]),
      next: cursor < 3 ? cursor + 1 : 1,
    }));
    const lab = await readerLab(reader);
    const failed = await lab.run();
    expect([failed.error?.code, (await lab.rerun(failed)).error?.code]).toEqual(['CURSOR_REPEATED', 'CURSOR_REPEATED']);
    expect(await lab.ids()).toEqual(upTo(6));
  });

  test.each([
    [[{ id: 1 }], 'no list of items'],
    [{ items: [{ id: 1 }], nextCursor: 2 }, 'has "nextCursor" but no "next"'],
    [{ items: [{ id: 1 }, null, { id: 2 }] }, 'Item 2 of page 1 is null'],
  ])('the page %j is refused', async (page, message) => {
    const { error } = await (
      await readerLab(
        pagedReader(() => page),
        { skip: { on: [Error] } },
      )
    ).run();
    expect(error).toMatchObject({ code: 'INVALID_SOURCE', message: expect.stringContaining(message) });
  });
});

/** The same pages in both forms. `onPage` may throw. */
const forms = {
  pagedReader: (pages: () => number[][], onPage: (at: number, context) => unknown = () => {}) =>
    pagedReader(async (at = 0, context) => {
      await onPage(at, context);
      return { items: itemsOf(pages()[at]!), next: at + 1 < pages().length ? at + 1 : undefined };
    }),
  'a generator': (pages: () => number[][], onPage: (at: number, context) => unknown = () => {}) =>
    async function* (context) {
      for (const [at, page] of pages().entries()) {
        await onPage(at, context);
        yield* itemsOf(page);
      }
    },
};

describe.each(Object.entries(forms))('%s', (_name, form) => {
  test('its error is not skipped, since all that follows would be lost', async () => {
    const reader = form(
      () => [[1, 2], [3]],
      (at) => failingOnceAt([1])({ id: at }),
    );
    const { batchStatus, error } = await (await readerLab(reader, { skip: { on: [Error] } })).run();
    expect([batchStatus, error?.message]).toEqual(['FAILED', 'on purpose']);
  });

  test('an error that a stop has caused leaves the step stopped, with nothing lost', async () => {
    let stops = 1;
    const reader = form(
      () => [[1, 2, 3], [4]],
      async (at, { job, signal }) => {
        if (at === 0 || stops-- <= 0) return;
        await lab.operator.stop(job.executionId);
        await until(() => signal.aborted);
        signal.throwIfAborted();
      },
    );
    const lab = await readerLab(reader);
    const stopped = await lab.run();
    expect([stopped.batchStatus, (await lab.rerun(stopped)).batchStatus]).toEqual(['STOPPED', 'COMPLETED']);
    expect(await lab.ids()).toEqual(upTo(4));
  });

  test('each item and each reject is kept once, through retries, rollbacks and restarts', async () => {
    class InPlace extends Error {}
    const errors = [Passing, InPlace, RangeError];
    const fault = fc.record({ inReader: fc.boolean(), nth: fc.integer({ min: 1, max: 10 }), kind: fc.nat(2) });
    let current;
    const strike = (inReader: boolean) => {
      const nth = ++current.calls[Number(inReader)];
      const found = current.faults.find((each) => each.inReader === inReader && each.nth === nth);
      if (found) throw new errors[found.kind]!('on purpose');
    };
    const reader = form(
      () => current.pages,
      (at, { reject }) => (reject(`bad ${at}`, 'no good'), strike(true)),
    );
    const lab = await readerLab(reader, {
      processor: (item) => (strike(false), item),
      itemCount: 3,
      retry: { on: [Passing, InPlace], noRollback: { on: [InPlace] } },
    });
    const sizes = fc.array(fc.nat(5), { minLength: 1, maxLength: 5 });
    await fc.assert(
      fc.asyncProperty(sizes, fc.array(fault, { minLength: 2, maxLength: 6 }), async (sizes, faults) => {
        let last = 0;
        current = { faults, calls: [0, 0], pages: sizes.map((size) => upTo(size).map(() => ++last)) };
        await query(`truncate ${lab.table}`);
        const executions = [await lab.run()];
        while (executions.at(-1)!.error?.name === 'RangeError') executions.push(await lab.rerun(executions.at(-1)!));
        expect(executions.at(-1)).toMatchObject({ batchStatus: 'COMPLETED' });
        expect(await lab.ids()).toEqual(upTo(last));
        const rejects = await Promise.all(executions.map(({ executionId }) => lab.operator.getRejects(executionId)));
        expect(rejects.flat().map(({ item }) => item)).toEqual(sizes.map((_, at) => `bad ${at}`));
      }),
      { seed: 16, numRuns: 12 },
    );
  });
});

describe('a generator', () => {
  test('that gives other items when it runs again is refused', async () => {
    let ids = upTo(5);
    const lab = await readerLab(
      forms['a generator'](() => [ids]),
      { processor: failingOnceAt([3]) },
    );
    const failed = await lab.run();
    ids = ids.slice(2);
    expect((await lab.rerun(failed)).error?.code).toBe('SOURCE_CHANGED');
    expect(await lab.ids()).toEqual([1, 2]);
  });

  test('that returns at a stop has not ended', async () => {
    let stops = 1;
    const lab = await readerLab(async function* ({ job, signal }) {
      for (const id of upTo(5)) {
        if (id === 4 && stops-- > 0) {
          await lab.operator.stop(job.executionId);
          if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
          return;
        }
        yield { id };
      }
    });
    const stopped = await lab.run();
    expect(stopped.batchStatus).toBe('STOPPED');
    await lab.rerun(stopped);
    expect(await lab.ids()).toEqual(upTo(5));
  });

  test('that was made once is not read a second time as if it were empty', async () => {
    const once = forms['a generator'](() => [[1]])({});
    const lab = await readerLab(() => once);
    expect([(await lab.run()).batchStatus, (await lab.run()).error?.code]).toEqual(['COMPLETED', 'INVALID_SOURCE']);
  });
});

describe('a reader with no checkpoint', () => {
  const forgetful = (more = {}) => {
    let id = 0;
    return { open: () => void (id = 0), readItem: () => (id < 5 ? { id: ++id } : null), ...more };
  };

  test('is not rolled back for a retry, and a restart by a person is warned of', async () => {
    const lab = await readerLab(() => forgetful(), {
      processor: failingOnceAt([3], Passing),
      retry: { on: [Passing] },
    });
    const failed = await lab.run();
    expect(failed.error).toMatchObject({ code: 'READER_CANNOT_RESUME', message: expect.stringMatching(/on purpose/) });
    expect(await lab.ids()).toEqual([1, 2]);
    expect(await lab.rerun(failed)).toMatchObject({
      batchStatus: 'COMPLETED',
      warnings: [{ code: 'READER_BEGAN_AGAIN' }],
    });
  });

  test('in job XML begins again on a restart, with a warning', async () => {
    const processItem = failingOnceAt([3]);
    const lab = await jobLab(
      '<step id="s"><chunk item-count="2"><reader ref="r"/><processor ref="p"/><writer ref="w"/></chunk></step>',
      { r: () => forgetful(), p: () => ({ processItem }), w: () => ({ writeItems() {} }) },
    );
    expect(await lab.rerun(await lab.run())).toMatchObject({
      batchStatus: 'COMPLETED',
      warnings: [{ code: 'READER_BEGAN_AGAIN', message: expect.stringContaining('2 items') }],
    });
  });

  test('begins again without a word if it says that it can', async () => {
    const more = { processor: failingOnceAt([3], Passing), retry: { on: [Passing] } };
    const lab = await readerLab(() => forgetful({ canBeginAgain: true }), more);
    expect(await lab.run()).toMatchObject({ batchStatus: 'COMPLETED', warnings: [] });
    expect(await lab.ids()).toEqual([1, 1, 2, 2, 3, 4, 5]);
  });
});
