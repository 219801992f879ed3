import { describe, expect, test } from 'vitest';
import { properties, testRuntime } from '../../support/runtime.js';
import { classes, failing, jobLab, listeners, numbers, Retryable } from '../job-lab.js';

const chunk = (more = '') => `<chunk item-count="2"><reader ref="r"/><writer ref="w"/>${more}</chunk>`;

describe('classes ported from Java', () => {
  test.each([
    ['com.acme.Loader$BadRecord', 'BadRecord', 'COMPLETED'],
    ['com.acme.Loader$BadRecord', 'Loader$BadRecord', 'COMPLETED'],
    ['com.acme.Loader$BadRecord', 'Loader', 'FAILED'],
    ['BadRecord', 'com.acme.BadRecord', 'COMPLETED'],
    ['org.other.BadRecord', 'com.acme.BadRecord', 'FAILED'],
  ])('class="%s" with an error class named %s leaves the job %s', async (written, name, batchStatus) => {
    const type = Object.defineProperty(class extends Error {}, 'name', { value: name });
    const { run } = await jobLab(`<step id="s">${chunk(classes('skippable', written))}</step>`, {
      r: () => numbers(3),
      w: () => ({ writeItems: failing(type) }),
    });
    expect((await run()).batchStatus).toBe(batchStatus);
  });

  test('keep their names, and read the context in field initializers', async () => {
    const { run } = await testRuntime({
      jobs: {
        job: `<step id="s"><chunk><reader ref="com.acme.Parts$Reader">${properties({ count: 3 })}</reader>
          <writer ref="com.acme.Parts$Writer"/>${classes('skippable', 'com.acme.BadRecord')}</chunk></step>`,
      },
      files: {
        'jobs/Parts.ts': `
          class BadRecord extends Error {
            static count = 0;
            constructor() { super('bad'); BadRecord.count++; }
          }
          export class Reader {
            private left = Number(this.context.properties.count);
            constructor(private readonly context: any) {}
            readItem() {
              if (this.left-- === 2) throw new BadRecord();
              return this.left < 0 ? null : this.left;
            }
          }
          export class Writer { writeItems() {} }`,
      },
    });
    expect((await run('job')).steps[0].metrics).toMatchObject({ writeCount: 2, readSkipCount: 1 });
  });

  test('may return a thenable that is no promise', async () => {
    const later = (value: unknown) => ({
      then: (resolve: (value: unknown) => void) => void setImmediate(resolve, value),
    });
    const written: unknown[] = [];
    const { run } = await jobLab(
      '<step id="s"><chunk><reader ref="r"/><processor ref="p"/><writer ref="w"/></chunk></step>',
      {
        r: (_context, reader = numbers(3)) => ({ readItem: () => later(reader.readItem()) }),
        p: () => ({ processItem: (n: number) => later(10 * n) }),
        w: () => ({ writeItems: (items: number[]) => later(written.push(...items)) }),
      },
    );
    expect((await run()).steps[0].metrics).toMatchObject({ readCount: 3, writeCount: 3 });
    expect(written).toEqual([10, 20, 30]);
  });

  test('find their user data after a rollback in the objects that they hold, as it was committed', async () => {
    class Totals {
      sum = 0;
      last: { n: number } | undefined;
      readonly list: number[] = [];
      readonly seen = new Set<number>();
      readonly byItem = new Map<number, { times: number }>([[0, { times: 0 }]]);
      readonly time = new Date(0);
      readonly bytes = new Uint8Array(1);

      add(n: number) {
        this.sum += n;
        this.last = Object.freeze({ n });
        this.list.push(n);
        this.seen.add(n);
        this.byItem.set(this.byItem.size, { times: ++this.byItem.get(0)!.times });
        this.time.setTime(this.time.getTime() + n);
        this.bytes[0] += n;
      }
    }
    const [totals, expected] = [new Totals(), new Totals()];
    const fail = failing(Retryable);
    const { run } = await jobLab(`<step id="s">${listeners('l')}${chunk(classes('retryable', 'Retryable'))}</step>`, {
      l: ({ step }) => ({ beforeStep: () => (step.persistentUserData = totals) }),
      r: () => numbers(5),
      w: () => ({
        writeItems(items: number[]) {
          for (const n of items) totals.add(n);
          if (items.includes(4)) fail();
        },
      }),
    });
    for (const n of [1, 2, 3, 4, 5]) expected.add(n);
    expect((await run()).steps[0].persistentUserData).toEqual({ ...expected });
  });

  test('may plan partitions with getters, and give their properties as Maps', async () => {
    class Plan {
      readonly #names = ['a', 'b'];
      get partitions() {
        return this.#names.length;
      }
      get partitionProperties() {
        return this.#names.map((name) => new Map([['name', name]]));
      }
    }
    const { run } = await jobLab(
      `<step id="s"><batchlet ref="echo">${properties({ exit: "#{partitionPlan['name']}" })}</batchlet>
       <partition><mapper ref="mapper"/></partition></step>`,
      { mapper: () => ({ mapPartitions: () => new Plan() }) },
    );
    expect((await run()).steps[0].partitions.map(({ exitStatus }) => exitStatus)).toEqual(['a', 'b']);
  });

  test.each(['job', 'step', 'r', 'w', 'mapper', 'collector', 'analyzer', 'reducer', 'decider'])(
    'fail the job, and leave nothing running, when the constructor of %s throws',
    async (broken) => {
      const { run } = await jobLab(
        `${listeners('job')}<step id="s" next="d">${listeners('step')}${chunk()}<partition><mapper ref="mapper"/>
         <collector ref="collector"/><analyzer ref="analyzer"/><reducer ref="reducer"/></partition></step>
         <decision id="d" ref="decider"/>`,
        {},
        {
          artifactFactory(ref) {
            if (ref === broken) throw new RangeError('no instance');
            const methods = { writeItems() {}, collectPartitionData() {}, decide: () => 'DONE' };
            return { ...numbers(1), ...methods, mapPartitions: () => ({ partitions: 2 }) };
          },
        },
      );
      const { batchStatus, error, steps } = await run();
      expect([batchStatus, error?.message]).toEqual(['FAILED', 'no instance']);
      expect(steps.flatMap((step) => [step, ...step.partitions]).filter(({ endTime }) => !endTime)).toEqual([]);
    },
  );
});
