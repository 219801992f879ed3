import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { databaseUrl, query, uniqueName } from '../../support/database.js';
import { properties } from '../../support/runtime.js';
import { TcpProxy } from '../../support/tcp-proxy.js';
import { jobLab, numbers } from '../job-lab.js';

const step = (attributes: string) =>
  `<step id="s">${properties({ 'batchwright.itemConcurrency': 3, 'batchwright.pipeline': 'true' })}
     <chunk ${attributes}><reader ref="r"/><processor ref="p"/><writer ref="w"/></chunk></step>`;
const upTo = (count: number) => Array.from({ length: count }, (_, at) => at + 1);

test.each(['before', 'after'] as const)(
  'a connection lost %s a commit costs only what was read ahead',
  async (when) => {
    const proxy = await TcpProxy.to(databaseUrl);
    onTestFinished(() => proxy.close());
    const table = uniqueName();
    await query(`create table ${table} (n int)`);
    let cut: Promise<unknown> | undefined;
    const { run } = await jobLab(
      step('item-count="4"'),
      {
        r: () => numbers(20),
        p: ({ db, step }) => ({
          async processItem(n: number) {
            step.persistentUserData = (step.persistentUserData ?? 0) + n;
            await db.query(`insert into ${table} values ($1)`, [-n]);
            return n;
          },
        }),
        w: ({ db }) => ({
          async writeItems(items: number[]) {
            await db.query(`insert into ${table} select unnest($1::int[])`, [items]);
            if (items[0] === 9) cut ??= proxy.cutAt(/save_checkpoint/, when);
          },
        }),
      },
      { database: proxy.url },
    );
    const { steps } = await run();
    await cut;
    expect(steps[0]).toMatchObject({ persistentUserData: 210, metrics: { readCount: 20, writeCount: 20 } });
    const rows = await query(`select n from ${table} order by abs(n), n`);
    expect(rows.map(({ n }) => n)).toEqual(upTo(20).flatMap((n) => [-n, n]));
  },
);

test('a time-limit ends the reading of a chunk, whose calls all end before its write', async () => {
  const chunks: number[][] = [];
  const { run } = await jobLab(step('item-count="100" time-limit="1"'), {
    r: () => numbers(5),
    p: () => ({ processItem: (n: number) => sleep(n <= 3 ? 1100 : 0, n) }),
    w: () => ({ writeItems: (items: number[]) => chunks.push(items) }),
  });
  await run();
  expect([chunks[0].length <= 3, chunks.flat()]).toEqual([true, upTo(5)]);
});

test('a db.transaction that waits for the one behind it does not hang the step', async () => {
  const written: number[] = [];
  let lookup: Promise<unknown> | undefined;
  const { run } = await jobLab(step('item-count="3"'), {
    r: () => numbers(2),
    p: ({ db }) => ({
      async processItem(n: number) {
        if (n === 1) await db.transaction(() => sleep(10).then(() => lookup));
        else await (lookup ??= db.transaction(() => db.query('select 1')));
        return n;
      },
    }),
    w: () => ({ writeItems: (items: number[]) => written.push(...items) }),
  });
  const { warnings } = await run();
  expect([written, warnings.map(({ code }) => code)]).toEqual([[1, 2], ['CHUNK_REDONE']]);
});
