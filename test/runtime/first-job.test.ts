import { expect, test } from 'vitest';
import { query, uniqueName } from '../support/database.js';
import { properties, testRuntime } from '../support/runtime.js';

test('runs a dropped-in job and its TypeScript batchlet', async () => {
  const { run } = await testRuntime({
    jobs: { hello: '<step id="greet"><batchlet ref="Greeter"/></step>' },
    files: { 'jobs/Greeter.ts': `export default class Greeter { process(): string { return 'GREETED'; } }` },
  });
  expect(await run('hello', { day: 'Monday' })).toMatchObject({
    jobName: 'hello',
    batchStatus: 'COMPLETED',
    exitStatus: 'COMPLETED',
    parameters: { day: 'Monday' },
    error: null,
    steps: [{ stepName: 'greet', batchStatus: 'COMPLETED', exitStatus: 'GREETED' }],
  });
});

test('runs the partitions of a chunk step on threads', async () => {
  const table = uniqueName();
  await query(`create table ${table} (n integer, thread integer)`);
  const { run } = await testRuntime({
    partitionThreads: 2,
    jobs: {
      load: `<step id="load">
        <chunk item-count="4"><reader ref="Numbers"/><writer ref="Insert">${properties({ table })}</writer></chunk>
        <partition><plan partitions="2"/></partition></step>`,
    },
    files: {
      'jobs/artifacts.js': `
        import { threadId } from 'node:worker_threads';
        export class Numbers {
          constructor({ step }) { this.n = step.partition * 10; this.end = this.n + 10; }
          readItem() { return this.n < this.end ? this.n++ : null; }
        }
        export class Insert {
          constructor(context) { this.context = context; }
          writeItems(items) {
            const { db, properties } = this.context;
            return db.copyFrom('copy ' + properties.table + ' from stdin', items.map((n) => n + '\\t' + threadId + '\\n').join(''));
          }
        }`,
    },
  });
  const execution = await run('load');
  expect(execution.error).toBeNull();
  expect(execution.steps[0].metrics).toMatchObject({ readCount: 20, writeCount: 20, commitCount: 6 });
  expect(
    await query(`select count(distinct n)::int as rows, count(distinct thread)::int as threads from ${table}`),
  ).toEqual([{ rows: 20, threads: 2 }]);
});
