import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type ArtifactContext, noItem } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { tempFolder } from '../../support/folder.js';
import { properties } from '../../support/runtime.js';
import { classes, failing, jobLab, listeners, numbers, Skippable, spy } from '../job-lab.js';

const chunk = (inside = '', attributes = 'item-count="3"') =>
  `<chunk ${attributes}><reader ref="r"/><processor ref="p"/><writer ref="w"/>${inside}</chunk>`;
const plain = { p: () => ({ processItem: (item: unknown) => item }), w: () => ({ writeItems() {} }) };

/** Items `{ n }` from 1 to `count`, each on line n + 1. */
function lines(count: number, sourceOf: (n: number) => string = () => 'in.csv') {
  const reader = numbers(count);
  return {
    ...reader,
    source: '',
    line: 0,
    readItem() {
      const n = reader.readItem();
      if (n === null) return null;
      Object.assign(this, { source: sourceOf(n), line: n + 1 });
      return { n };
    },
  };
}
type Item = { n: number };

describe('batchwright.minItems', () => {
  const step = (least: number, body = chunk()) =>
    `<step id="s">${properties({ 'batchwright.minItems': least })}${body}</step>`;

  test('fails a step that read fewer, with both figures, and publishes no file', async () => {
    const path = join(tempFolder(), 'out.csv');
    const body = `<chunk item-count="2"><reader ref="r"/><writer ref="csvWriter">${properties({ path })}</writer>
      ${classes('skippable', 'Error')}</chunk>`;
    const { run } = await jobLab(step(4, body), { r: ({ job }) => lines(Number(job.parameters.count)) });
    expect((await run({ count: '3' })).error).toMatchObject({
      code: 'TOO_FEW_ITEMS',
      message: expect.stringContaining('read 3 items from in.csv, but its batchwright.minItems is 4'),
    });
    expect(existsSync(path)).toBe(false);
    expect((await run({ count: '4' })).batchStatus).toBe('COMPLETED');
  });

  test('counts over restarts, and a restart does not get past it', async () => {
    const fail = failing(Error);
    const { run, rerun } = await jobLab(step(8), {
      ...plain,
      r: ({ job }) => numbers(Number(job.parameters.count), (n) => n === 5 && fail()),
    });
    const short = await rerun(await run({ count: '7' }), { count: '7' });
    expect(short.error?.message).toContain('read 7 items');
    const again = await rerun(short, { count: '7' });
    expect(again.error?.message).toContain('read 7 items');
    expect((await rerun(again, { count: '8' })).batchStatus).toBe('COMPLETED');
  });

  test('does not count twice what a reader without a checkpoint reads again', async () => {
    const { run, rerun } = await jobLab(step(5), { ...plain, r: () => ({ readItem: numbers(4).readItem }) });
    expect((await rerun(await run())).error?.message).toContain('read 4 items');
  });

  test.each([
    [6, undefined],
    [7, 'TOO_FEW_ITEMS'],
  ])('of %i counts over partitions and their restarts', async (least, code) => {
    const fail = failing(Error);
    const { run, rerun } = await jobLab(step(least, `${chunk()}<partition><plan partitions="3"/></partition>`), {
      ...plain,
      r: ({ step }) => numbers([0, 2, 4][step.partition!]!, (n) => n === 4 && fail()),
    });
    expect((await rerun(await run())).error?.code).toBe(code);
  });
});

describe('records that a reader rejects', () => {
  const rejecting = ({ reject, step }: ArtifactContext) => {
    const reader = numbers(10);
    return {
      ...reader,
      readItem() {
        for (let n = reader.readItem(); n !== null; n = reader.readItem()) {
          if (n === 2 || n === 10) return n;
          reject(n, new Error('bad'));
          if (step.checkpointDue) return noItem;
        }
        return null;
      },
    };
  };

  test('count towards item-count, and listeners hear only of items', async () => {
    const { run, calls } = await jobLab(`<step id="s">${listeners('l')}${chunk()}</step>`, (calls) => ({
      ...plain,
      r: rejecting,
      l: ({ step }) => ({
        ...spy(calls, '', ['afterRead']),
        afterChunk: () => void calls.push(`chunk ${step.metrics.readCount}`),
      }),
    }));
    expect((await run()).steps[0]?.metrics).toMatchObject({ readCount: 10, rejectCount: 8, writeCount: 2 });
    expect(calls.join()).toBe('afterRead(2),chunk 3,chunk 6,chunk 9,afterRead(10),afterRead(null),chunk 10');
  });

  test('are each put to a checkpoint algorithm', async () => {
    const body = chunk('<checkpoint-algorithm ref="a"/>', 'checkpoint-policy="custom"');
    let asked = 0;
    const { run } = await jobLab(`<step id="s">${body}</step>`, {
      ...plain,
      r: rejecting,
      a: () => ({ isReadyToCheckpoint: () => ++asked % 5 === 0 }),
    });
    expect((await run()).steps[0]?.metrics).toMatchObject({ rejectCount: 8, commitCount: 3 });
  });
});

describe('a failure that is due to one item names its source and line', () => {
  const failAt = (wanted: number) => (item: Item) => {
    if (item.n === wanted) throw new Skippable('bad');
    return item;
  };
  const blaming = (wanted: number) => (items: Item[]) => {
    const item = items.find(({ n }) => n === wanted);
    if (item) throw new Error('outer', { cause: Object.assign(new Error('inner'), { item }) });
  };

  test.each([
    ['a processor', { p: () => ({ processItem: failAt(5) }) }, 'in.csv:6: bad'],
    ['a listener', { l: () => ({ afterProcess: failAt(5) }) }, 'in.csv:6: bad'],
    ['a read listener', { l: () => ({ afterRead: failAt(5) }) }, 'in.csv:6: bad'],
    [
      'a writer, after a processor has filtered and replaced items',
      {
        p: () => ({ processItem: ({ n }: Item) => (n === 4 ? null : { n }) }),
        w: () => ({ writeItems: blaming(5) }),
      },
      'in.csv:6: outer',
    ],
    [
      'a writer, in a chunk from two sources',
      { r: () => lines(9, (n) => (n < 6 ? 'a.csv' : 'b.csv')), w: () => ({ writeItems: blaming(5) }) },
      'a.csv:6: outer',
    ],
    ['no writer that cannot tell', { w: () => ({ writeItems: failing(Error) }) }, 'on purpose'],
  ])('for %s', async (_name, artifacts, message) => {
    const { run } = await jobLab(`<step id="s">${listeners('l')}${chunk()}</step>`, {
      ...plain,
      r: () => lines(9),
      l: () => ({}),
      ...artifacts,
    });
    expect((await run()).error?.message).toBe(message);
  });

  test('past the skip limit in a partition, while skips still match and keep their message', async () => {
    const body = chunk(classes('skippable', 'Skippable'), 'item-count="1" skip-limit="1"');
    const { run, operator } = await jobLab(`<step id="s">${body}<partition><plan partitions="1"/></partition></step>`, {
      ...plain,
      r: () => lines(9),
      p: () => ({ processItem: (item: Item) => failAt(2)(failAt(5)(item)) }),
    });
    const { error, executionId } = await run();
    expect(error).toMatchObject({ name: 'Skippable', message: 'in.csv:6: bad' });
    expect(await operator.getRejects(executionId)).toMatchObject([{ line: 3, error: { message: 'bad' } }]);
  });

  test('for a commit, when the writer can explain it', async () => {
    const table = uniqueName();
    await query(`create table ${table} (n int unique deferrable initially deferred)`);
    const { run } = await jobLab(`<step id="s">${chunk()}</step>`, {
      ...plain,
      r: () => lines(3),
      w: ({ db }) => ({
        writeItems: () => db.query(`insert into ${table} values (1), (1)`),
        explainCommitError: (items: Item[], error: Error) => void Object.assign(error, { item: items[1] }),
      }),
    });
    expect((await run()).error).toMatchObject({ code: '23505', message: expect.stringMatching(/^in\.csv:3: dup/) });
  });
});

test('a chunk that no string can hold says to lower item-count', async () => {
  const { run } = await jobLab(`<step id="s">${chunk()}</step>`, {
    ...plain,
    r: () => numbers(3),
    w: () => ({ writeItems: (items: number[]) => items.reduce((text) => text + 'x'.repeat(2 ** 28), '') }),
  });
  expect((await run()).error).toMatchObject({
    code: 'CHUNK_TOO_LARGE',
    message: expect.stringMatching(/3 items .* Lower item-count/),
  });
});
