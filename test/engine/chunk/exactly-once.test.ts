import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { properties } from '../../support/runtime.js';
import { classes, jobLab, listeners, Retryable, Skippable } from '../job-lab.js';

class RetryInPlace extends Error {}
class RetryThenSkip extends Error {}
const errors = { skip: Skippable, retry: Retryable, inPlace: RetryInPlace, both: RetryThenSkip, fatal: RangeError };

/** A fault strikes at the nth call, over all executions, of the method that it names. */
const fault = fc.record({
  at: fc.constantFrom('open', 'read', 'process', 'write', 'afterWrite', 'afterChunk', 'checkpoint', 'close'),
  nth: fc.integer({ min: 1, max: 12 }),
  kind: fc.constantFrom('skip', 'retry', 'inPlace', 'both', 'fatal', 'stop', 'sql'),
});
const scenario = fc.record({
  items: fc.integer({ min: 0, max: 25 }),
  itemCount: fc.integer({ min: 1, max: 7 }),
  partitions: fc.integer({ min: 1, max: 2 }),
  filterEvery: fc.integer({ min: 2, max: 9 }),
  pipeline: fc.boolean(),
  concurrency: fc.constantFrom(1, 1, 3, 8),
  faults: fc.array(fault, { maxLength: 12, size: 'max' }),
});

test('each item is written exactly once, or counted as filtered or skipped, whatever errors and stops come and whichever calls overlap', async () => {
  const table = uniqueName();
  await query(`create table ${table} (instance integer, n integer, phase text default 'write')`);
  let current;
  let counts: Record<string, number>;
  /** Each partition's persistent user data, as it ended. */
  const counted = new Map<number, number>();
  const seenKinds = new Set();

  async function strike(at: string, { db, job }, record?: number) {
    const nth = (counts[at] = (counts[at] ?? 0) + 1);
    const kind = current.faults.find((each) => each.at === at && each.nth === nth)?.kind;
    if (kind) seenKinds.add(kind);
    if (kind === 'stop') await lab.operator.stop(job.executionId);
    else if (kind === 'sql')
      await db.query('select 1 / 0').catch((error) => Promise.reject(Object.assign(error, { record })));
    else if (kind) throw Object.assign(new errors[kind](at), { record });
  }

  const lab = await jobLab(
    `<step id="s">${properties({
      'batchwright.pipeline': "#{jobParameters['pipeline']}",
      'batchwright.itemConcurrency': "#{jobParameters['concurrency']}",
    })}${listeners('listener')}
       <chunk item-count="#{jobParameters['itemCount']}"><reader ref="r"/><processor ref="p"/><writer ref="w"/>
         ${classes('skippable', 'Skippable', 'RetryThenSkip', 'code:22012')}
         ${classes('retryable', 'Retryable', 'RetryInPlace', 'RetryThenSkip')}
         ${classes('no-rollback', 'RetryInPlace')}
       </chunk><partition><plan partitions="#{jobParameters['partitions']}" threads="1"/></partition></step>`,
    {
      r: (context) => {
        let n: number;
        return {
          open: (checkpoint) => ((n = checkpoint ?? 0), strike('open', context)),
          async readItem() {
            if (n >= current.items) return null;
            const item = 100 * context.step.partition + ++n;
            // A reader that is to be retried in place must not move on.
            await strike('read', context, item).catch(
              (error) => ((n -= Number(error instanceof RetryInPlace)), Promise.reject(error)),
            );
            return item;
          },
          close: () => void counted.set(context.step.partition, context.step.persistentUserData ?? 0),
          checkpointInfo: async () => (await strike('checkpoint', context), n),
        };
      },
      p: (context) => ({
        async processItem(n) {
          const { db, job, step, signal } = context;
          await db.query(`insert into ${table} values ($1, $2, 'process')`, [job.instanceId, n]);
          if (current.concurrency > 1) {
            // Calls end out of order, and one that is aborted passes for filtered.
            await sleep(n % 3);
            if (signal.aborted) return null;
          }
          await strike('process', context);
          step.persistentUserData = (step.persistentUserData ?? 0) + 1;
          return n % current.filterEvery ? n : null;
        },
      }),
      w: (context) => ({
        async writeItems(items) {
          await context.db.query(`insert into ${table} select $1, unnest($2::integer[])`, [
            context.job.instanceId,
            items,
          ]);
          await strike('write', context);
        },
        close: () => strike('close', context),
      }),
      listener: (context) => ({
        afterWrite: () => strike('afterWrite', context),
        afterChunk: () => strike('afterChunk', context),
      }),
    },
  );

  await fc.assert(
    fc.asyncProperty(scenario, async (generated) => {
      [current, counts] = [generated, {}];
      counted.clear();
      const parameters = Object.fromEntries(
        ['itemCount', 'partitions', 'pipeline', 'concurrency'].map((name) => [name, String(current[name])]),
      );
      const executions = [await lab.run(parameters)];
      while (executions.at(-1).batchStatus !== 'COMPLETED') {
        expect(executions.length).toBeLessThanOrEqual(current.faults.length);
        executions.push(await lab.rerun(executions.at(-1), parameters));
      }

      const all = Array.from(
        { length: current.partitions * current.items },
        (_, at) => 100 * Math.floor(at / current.items) + (at % current.items) + 1,
      );
      const rows = await query(`select n, phase from ${table} where instance = $1`, [executions[0].instanceId]);
      const [written, processed] = ['write', 'process'].map((phase) =>
        rows.filter((row) => row.phase === phase).map(({ n }) => n),
      );
      const rejects = (
        await Promise.all(executions.map(({ executionId }) => lab.operator.getRejects(executionId)))
      ).flat();
      const skipped = rejects.map(({ item }) => item);
      const filtered = all.filter((n) => n % current.filterEvery === 0 && !skipped.includes(n));
      expect([...written, ...skipped, ...filtered].sort((a, b) => a - b)).toEqual(all);

      const unprocessed = rejects.filter(({ phase }) => phase !== 'write').map(({ item }) => item);
      expect([...processed, ...unprocessed].sort((a, b) => a - b)).toEqual(all);
      expect([...counted.values()].reduce((sum, count) => sum + count, 0)).toBe(processed.length);

      const total = (name: string) =>
        executions.flatMap(({ steps }) => steps).reduce((sum, { metrics }) => sum + metrics[name], 0);
      expect([total('writeCount'), total('filterCount'), total('readCount') + total('readSkipCount')]).toEqual([
        written.length,
        filtered.length,
        all.length,
      ]);
    }),
    { seed: 352, numRuns: 40 },
  );
  expect(seenKinds.size).toBe(7);
});
