import type { ArtifactContext, Decider, JobExecution } from 'batchwright';
import { describe, expect, test } from 'vitest';
import { executionView } from '../../../src/cli/views/execution-view.js';
import type { Style } from '../../../src/cli/terminal/output.js';
import { query, uniqueName } from '../../support/database.js';
import { type Artifacts, properties, testRuntime, type TestRuntimeOptions } from '../../support/runtime.js';
import { classes, numbers, Retryable, Skippable, spy } from '../job-lab.js';

const schema = uniqueName();

const chunk = (attributes = '') =>
  `<chunk item-count="2" ${attributes}><reader ref="r"/><processor ref="p"/><writer ref="w"/>
   ${classes('skippable', 'Skippable')}${classes('retryable', 'Retryable')}</chunk>`;

/** Runs a job whose steps read 1 to 10. Its worker leaves when the step `load` first reads 5, and another takes over. */
async function withDeploy(
  body: string,
  artifacts: Artifacts,
  wrap = (reader: ReturnType<typeof numbers>): object => reader,
  options: TestRuntimeOptions = {},
) {
  const name = uniqueName('job');
  let leave: (() => void) | undefined;
  const all: Artifacts = {
    r: ({ step }) => wrap(numbers(10, (n) => n === 5 && step.stepName === 'load' && leave?.())),
    p: () => ({ processItem: (n: number) => n }),
    w: () => ({ writeItems() {} }),
    ...artifacts,
  };
  const first = await testRuntime({ schema, jobs: { [name]: body }, artifacts: all, ...options });
  const left = new Promise((resolve) => (leave = () => resolve(first.runtime.close())));
  const id = await first.operator.start(name);
  await left;
  leave = undefined;
  const { operator, rerun } = await testRuntime({ schema, projectDir: first.projectDir, artifacts: all, ...options });
  const before = await operator.waitFor(id);
  expect(before.interruption).toBe('handover');
  return { operator, rerun, before, after: await operator.waitFor(before.resumedBy!) };
}

const rejecting = (...bad: number[]) => ({
  p: ({ reject }: ArtifactContext) => ({
    processItem: (n: number) => (bad.includes(n) ? reject(n, new Error('bad')) : n),
  }),
});
const readCounts = ({ steps }: Pick<JobExecution, 'steps'>) => steps.map(({ metrics }) => metrics.readCount);

test("a decider, the rejects and the totals cover the whole run, and each execution's metrics are its own", async () => {
  const { operator, before, after } = await withDeploy(
    `<step id="load" next="gate">${chunk()}</step><decision id="gate" ref="gate"><fail on="2 of 10"/></decision>`,
    {
      ...rejecting(2, 9),
      gate: (): Decider => ({ decide: ([step]) => `${step?.metrics.rejectCount} of ${step?.metrics.readCount}` }),
    },
  );
  expect(after).toMatchObject({ batchStatus: 'FAILED', exitStatus: '2 of 10' });
  expect([before, after, after.wholeRun!].flatMap(readCounts)).toEqual([6, 4, 10]);
  for (const { executionId } of [before, after]) {
    expect((await operator.getRejects(executionId)).map(({ item }) => item)).toEqual([2, 9]);
  }
  const colors = new Proxy({}, { get: () => String }) as Style['colors'];
  expect(executionView(after, { colors, width: 120 })).toMatch(
    /The whole run, over executions \d+, \d+:\n.*\nload +COMPLETED +10 +8 +2 [^]*2 records set aside/,
  );
});

test('skip-limit covers the whole run, and a restart by a person counts from 0', async () => {
  const processItem = (n: number) => ([2, 3, 8, 9].includes(n) ? Promise.reject(new Skippable('bad')) : n);
  const { operator, rerun, after } = await withDeploy(`<step id="load">${chunk('skip-limit="3"')}</step>`, {
    p: () => ({ processItem }),
  });
  expect(after.error?.name).toBe('Skippable');
  const restarted = await rerun(after);
  expect(restarted).toMatchObject({ batchStatus: 'COMPLETED', wholeRun: null });
  expect((await operator.getRejects(restarted.executionId)).map(({ item }) => item)).toEqual([9]);
});

test('retry-limit covers the whole run', async () => {
  const flaky = new Set([1, 9]);
  const { after } = await withDeploy(`<step id="load">${chunk('retry-limit="1"')}</step>`, {
    p: () => ({ processItem: (n: number) => (flaky.delete(n) ? Promise.reject(new Retryable('later')) : n) }),
  });
  expect(after.error?.name).toBe('Retryable');
});

test('batchwright.rejectLimit covers the whole run', async () => {
  const body = `<step id="load">${properties({ 'batchwright.rejectLimit': 1 })}${chunk()}</step>`;
  expect((await withDeploy(body, rejecting(2, 9))).after.error?.code).toBe('REJECT_LIMIT');
});

test('steps and decisions that have ended are not run again, and what they set stands', async () => {
  const calls: string[] = [];
  const { after } = await withDeploy(
    `<step id="again" allow-start-if-complete="true" next="choose"><batchlet ref="task"/></step>
     <decision id="choose" ref="task"><next on="first" to="broken"/></decision>
     <step id="broken"><batchlet ref="task"/><next on="FAILED" to="load"/></step>
     <step id="load" start-limit="1">${chunk()}</step>`,
    {
      task: ({ step, job }) =>
        spy(calls, '', {
          decide: () => (calls.length > 2 ? 'second' : 'first'),
          process() {
            job.exitStatus = `after ${step.stepName}`;
            if (step.stepName === 'broken') throw new Error('on purpose');
          },
        }),
    },
  );
  expect(after).toMatchObject({ batchStatus: 'COMPLETED', exitStatus: 'after broken' });
  expect(calls).toHaveLength(3);
});

test('an analyzer hears the whole run, and the reducer only its true end', async () => {
  const calls: string[] = [];
  const { after } = await withDeploy(
    `<step id="load">${chunk()}<partition><plan partitions="2" threads="1"/>
     <collector ref="part"/><analyzer ref="part"/><reducer ref="reducer"/></partition></step>`,
    {
      reducer: () => spy(calls, '', ['rollbackPartitionedStep', 'afterPartitionedStepCompletion']),
      part: ({ step }) => ({
        collectPartitionData: () => step.metrics.readCount,
        analyzeCollectorData: (read: number) => (step.exitStatus = `${step.exitStatus ?? ''}${read} `),
        analyzeStatus: (status: string) => (step.exitStatus += `${status} `),
      }),
    },
  );
  expect(after.steps[0]?.exitStatus).toBe('2 4 6 8 10 10 COMPLETED '.repeat(2));
  expect(calls).toEqual(['afterPartitionedStepCompletion("COMMIT")']);
});

test('partitions keep the plan that they began with, though the mapper would now make another', async () => {
  const waiting = ['a', 'b', 'c'];
  const work = `<chunk item-count="2"><reader ref="r"/>
    <writer ref="w">${properties({ name: "#{partitionPlan['name']}" })}</writer></chunk>`;
  const written: string[] = [];
  const { after } = await withDeploy(`<step id="load">${work}<partition><mapper ref="mapper"/></partition></step>`, {
    mapper: () => ({ mapPartitions: () => ({ threads: 1, partitionProperties: waiting.map((name) => ({ name })) }) }),
    w: ({ properties: { name } }) => ({
      writeItems(items: number[]) {
        if (waiting[0] === name) waiting.shift();
        written.push(...items.map(() => name));
      },
    }),
  });
  expect([after.batchStatus, written.join('')]).toEqual([
    'COMPLETED',
    'a'.repeat(10) + 'b'.repeat(10) + 'c'.repeat(10),
  ]);
});

test('what cannot outlast an interruption is warned of: transient data, and a reader with no checkpoint', async () => {
  const { after } = await withDeploy(
    `<step id="first" next="load"><batchlet ref="task"/></step>
     <step id="load" next="last">${chunk()}</step>
     <step id="last"><batchlet ref="task"/></step>`,
    { task: ({ job }) => ({ process: () => String((job.transientUserData ??= 'set')) }) },
    (reader) => ({ readItem: () => reader.readItem(), open: () => reader.open(null) }),
  );
  expect(after.warnings.map(({ code }) => code)).toEqual(['READER_BEGAN_AGAIN', 'TRANSIENT_DATA_LOST']);
});

test.each(['', '<partition><plan partitions="1"/></partition>'])(
  "a total in a chunk step's transient data is warned of when it is lost %s",
  async (partition) => {
    const { before, after } = await withDeploy(`<step id="load">${chunk()}${partition}</step>`, {
      w: ({ step }) => ({
        writeItems: (items: number[]) => void (step.transientUserData = Number(step.transientUserData) + items.length),
      }),
    });
    expect(before.warnings).toEqual([]);
    expect(after.warnings).toMatchObject([{ code: 'TRANSIENT_DATA_LOST', stepName: 'load' }]);
  },
);

test('job.state ends as with no interruption, though listeners set it up again', async () => {
  type State = Record<string, number>;
  const { after } = await withDeploy(
    `<listeners><listener ref="all"/></listeners>
     <step id="first" next="gate"><batchlet ref="all"/></step>
     <decision id="gate" ref="all"><next on="*" to="load"/></decision>
     <step id="load" next="last"><listeners><listener ref="all"/></listeners>${chunk()}</step>
     <step id="last"><batchlet ref="all"/></step>`,
    {
      all: ({ job }, state = job.state as State) => ({
        beforeJob: () => Object.assign(state, { calls: 0, began: job.executionId }),
        beforeStep: () => (state.sum = 0),
        afterStep: () => state.calls!++,
        decide: () => String(state.calls!++),
        process: () => `${++state.calls!} ${state.sum} ${state.began! < job.executionId}`,
      }),
      w: ({ job }) => ({ writeItems: (items: number[]) => items.forEach((n) => ((job.state as State).sum! += n)) }),
    },
  );
  expect(after.steps.at(-1)?.exitStatus).toBe('4 55 true');
});

describe('a mapper with partitionsOverride', () => {
  async function withPlan(properties: Record<string, string>, secretKey?: string, isLate = false) {
    const written: string[] = [];
    const work = `<chunk item-count="2"><reader ref="r"/><writer ref="w"><properties>
      <property name="label" value="#{partitionPlan['label']}#{partitionPlan['password']}"/></properties></writer></chunk>`;
    const { after, rerun } = await withDeploy(
      `<step id="load">${work}<partition><mapper ref="mapper"/></partition></step>`,
      {
        mapper: ({ job, step }) => ({
          mapPartitions() {
            written.splice(0, Infinity, 'planned');
            job.state.mark = '!';
            return {
              threads: 1,
              partitionsOverride: !isLate || step.resuming,
              partitionProperties: [properties, properties],
            };
          },
        }),
        w: ({ properties: { label }, job }) => ({
          writeItems: (items: number[]) => written.push(...items.map(() => `${label}${String(job.state.mark)}`)),
        }),
      },
      undefined,
      { secretKey },
    );
    return { after, rerun, written };
  }
  const whole = (label: string) => ['planned', ...Array<string>(20).fill(label)];

  test('is not asked again, and its partitions go on from their checkpoints', async () => {
    const { after, written } = await withPlan({ label: 'a' });
    expect([after.batchStatus, after.steps[0]?.metrics.writeCount, written]).toEqual(['COMPLETED', 14, whole('a!')]);
  });

  test('has the secrets of its plan kept encrypted', async () => {
    const { after, written } = await withPlan(
      { password: 'hunter2-hunter2' },
      'a key that is long enough to be taken as one',
    );
    expect([after.steps[0]?.metrics.writeCount, written]).toEqual([14, whole('hunter2-hunter2!')]);
    expect(await query(`select from ${schema}.step_carry where state::text like '%hunter2%'`)).toEqual([]);
  });

  test('leaves the run to a person when it overrides only once it is resumed', async () => {
    expect((await withPlan({ label: 'a' }, undefined, true)).after.error?.code).toBe('PLAN_NOT_KEPT');
  });

  test('leaves the run to a person when its plan has a secret and there is no key', async () => {
    const { after, rerun, written } = await withPlan({ password: 'hunter2-hunter2' });
    expect(after).toMatchObject({ batchStatus: 'FAILED', error: { code: 'PLAN_NOT_KEPT' } });
    expect([(await rerun(after)).batchStatus, written]).toEqual(['COMPLETED', whole('hunter2-hunter2!')]);
  });
});
