import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { query, uniqueName } from '../../support/database.js';
import { type Artifacts, properties } from '../../support/runtime.js';
import { until } from '../../support/until.js';
import { failing, forms, type jobLab as JobLab, listeners, numbers, sequence, spy } from '../job-lab.js';

const reducerMethods = sequence(
  'beginPartitionedStep beforePartitionedStepCompletion rollbackPartitionedStep afterPartitionedStepCompletion',
);
const allParts =
  '<partition><mapper ref="mapper"/><collector ref="collector"/><analyzer ref="analyzer"/><reducer ref="reducer"/></partition>';
const batchlet = `<batchlet ref="work">${properties({ name: "#{partitionPlan['name']}" })}</batchlet>`;
const chunk = '<chunk item-count="2"><reader ref="r"/><writer ref="w"/></chunk>';

/** A partitioned step with every part. The calls on the step's own side are in `calls`, and the partitions' in `inside`. */
async function partitionLab(
  jobLab: typeof JobLab,
  body: string,
  overrides: (calls: string[], inside: string[]) => Artifacts = () => ({}),
) {
  const inside: string[] = [];
  const lab = await jobLab(`<step id="s">${listeners('listener')}${body}${allParts}</step>`, (calls) => ({
    listener: ({ step }) =>
      spy(step.partition === null ? calls : inside, '', ['beforeStep', 'afterStep', 'afterChunk']),
    mapper: () => spy(calls, '', { mapPartitions: () => ({ partitions: 1, partitionProperties: [{ name: 'only' }] }) }),
    reducer: () => spy(calls, '', reducerMethods),
    analyzer: () => spy(calls, '', ['analyzeCollectorData', 'analyzeStatus']),
    collector: ({ step }) => spy(inside, '', { collectPartitionData: () => step.metrics.readCount }),
    work: ({ properties }) => spy(inside, '', { process: () => properties.name }),
    r: () => numbers(3),
    w: () => spy(inside, '', ['writeItems', 'close']),
    ...overrides(calls, inside),
  }));
  return { ...lab, inside };
}

describe.each(forms)('the order of calls, in $form', ({ jobLab }) => {
  test("in a partitioned batchlet, whose partitions' exit statuses are not the step's", async () => {
    const { run, calls, inside } = await partitionLab(jobLab, batchlet);
    expect((await run()).steps).toMatchObject([
      { exitStatus: 'COMPLETED', partitions: [{ partition: 0, exitStatus: 'only' }] },
    ]);
    expect(inside).toEqual(['process', 'collectPartitionData']);
    expect(calls).toEqual(
      sequence(`beforeStep beginPartitionedStep mapPartitions analyzeCollectorData(0) analyzeStatus("COMPLETED","only")
        beforePartitionedStepCompletion afterPartitionedStepCompletion("COMMIT") afterStep`),
    );
  });

  test('in a partitioned chunk step, with the collector after each checkpoint and at the end', async () => {
    const { run, calls, inside } = await partitionLab(jobLab, chunk);
    expect((await run()).steps[0].metrics).toMatchObject({ readCount: 3, writeCount: 3, commitCount: 2 });
    expect(inside).toEqual(
      sequence(
        'writeItems([1,2]) afterChunk collectPartitionData writeItems([3]) afterChunk collectPartitionData close collectPartitionData',
      ),
    );
    expect(calls.slice(3, 7)).toEqual(
      sequence(
        'analyzeCollectorData(2) analyzeCollectorData(3) analyzeCollectorData(3) analyzeStatus("COMPLETED","COMPLETED")',
      ),
    );
  });

  test.each([
    [0, [0]],
    [2, [2, 2]],
    [4, [2, 4, 4]],
  ])('with %i items, no collector call for the last chunk, which reads nothing', async (count, collected) => {
    const { run, calls } = await partitionLab(jobLab, chunk, () => ({ r: () => numbers(count) }));
    await run();
    expect(calls.filter((call) => call.startsWith('analyzeC'))).toEqual(
      collected.map((read) => `analyzeCollectorData(${read})`),
    );
  });

  test('in a chunk partition that fails, with no collector call at its end', async () => {
    const { run, calls } = await partitionLab(jobLab, chunk, () => ({
      r: () => numbers(4, (n) => n === 3 && failing(Error)()),
    }));
    await run();
    expect(calls.slice(3, 5)).toEqual(['analyzeCollectorData(2)', 'analyzeStatus("FAILED","FAILED")']);
  });

  test.each([
    ['work', 'process', 'mapPartitions analyzeCollectorData(0) analyzeStatus("FAILED","FAILED")'],
    ['collector', 'collectPartitionData', 'mapPartitions analyzeStatus("FAILED","only")'],
    ['mapper', 'mapPartitions', ''],
    ['analyzer', 'analyzeStatus', 'mapPartitions'],
  ])('in a rollback, when the %s throws', async (ref, method, middle) => {
    const { run, calls } = await partitionLab(jobLab, batchlet, () => ({
      [ref]: () => ({ [method]: failing(RangeError) }),
    }));
    expect(await run()).toMatchObject({ batchStatus: 'FAILED', error: { name: 'RangeError', message: 'on purpose' } });
    expect(calls).toEqual(
      sequence(
        `beforeStep beginPartitionedStep ${middle} rollbackPartitionedStep afterPartitionedStepCompletion("ROLLBACK") afterStep`,
      ),
    );
  });

  test('in a stop, which reaches each running partition and starts no other', async () => {
    const { start, operator, calls, inside } = await partitionLab(jobLab, batchlet, (_calls, inside) => ({
      mapper: () => ({ mapPartitions: () => ({ partitions: 3, threads: 2 }) }),
      work: ({ signal }) => spy(inside, '', { process: () => sleep(60_000, undefined, { signal }), stop() {} }),
    }));
    const id = await start();
    await until(() => inside.length === 2);
    await operator.stop(id);
    expect(await operator.waitFor(id)).toMatchObject({ batchStatus: 'STOPPED', steps: [{ batchStatus: 'STOPPED' }] });
    expect(inside.filter((call) => call !== 'collectPartitionData')).toEqual(['process', 'process', 'stop', 'stop']);
    expect(calls.slice(-3)).toEqual([
      'rollbackPartitionedStep',
      'afterPartitionedStepCompletion("ROLLBACK")',
      'afterStep',
    ]);
  });
});

describe.each(forms)('a partitioned step, in $form', ({ jobLab }) => {
  test('substitutes each partition its own plan properties, in attributes too', async () => {
    const plan = [1, 3]
      .map((size, n) => `<properties partition="${n}"><property name="size" value="${size}"/></properties>`)
      .join('');
    const { run } = await jobLab(
      `<step id="s"><chunk item-count="#{partitionPlan['size']}"><reader ref="r"/><writer ref="w"/></chunk>
       <partition><plan partitions="2">${plan}</plan></partition></step>`,
      { r: () => numbers(4), w: () => ({ writeItems() {} }) },
    );
    expect((await run()).steps[0].partitions.map(({ metrics }) => metrics.commitCount)).toEqual([5, 2]);
  });

  test('runs as many partitions at once as threads says, each with contexts of its own', async () => {
    let [running, most] = [0, 0];
    const { run } = await jobLab(
      '<step id="s"><batchlet ref="work"/><partition><plan partitions="5" threads="2"/></partition></step>',
      {
        work: ({ job, step }) => ({
          async process() {
            most = Math.max(most, ++running);
            job.exitStatus = step.persistentUserData = 'PARTITION';
            await until(() => most >= 2);
            await sleep(10);
            running--;
            return `${job.executionId}/${step.stepExecutionId}`;
          },
        }),
      },
    );
    const { exitStatus, executionId, steps } = await run();
    expect([most, exitStatus, steps[0].persistentUserData]).toEqual([2, 'COMPLETED', null]);
    expect(steps[0].partitions.map((each) => each.exitStatus)).toEqual(
      Array(5).fill(`${executionId}/${steps[0].stepExecutionId}`),
    );
  });

  test("takes its exit status from the analyzer, and shows afterStep its partitions' metrics", async () => {
    const { run } = await partitionLab(jobLab, chunk, () => ({
      mapper: () => ({ mapPartitions: () => ({ partitions: 2 }) }),
      analyzer: ({ step }) => ({ analyzeStatus: () => (step.exitStatus = `${step.exitStatus ?? ''}+`) }),
      listener: ({ step }) => ({ afterStep: () => (step.exitStatus += step.metrics.readCount) }),
    }));
    expect((await run()).steps[0].exitStatus).toBe('++6');
  });

  test("rolls back the analyzer's writes with a chunk step, and keeps the reducer's compensation", async () => {
    const table = uniqueName();
    await query(`create table ${table} (who text)`);
    const { run } = await partitionLab(jobLab, chunk, () => ({
      w: () => ({ writeItems: failing(Error) }),
      analyzer: ({ db }) => ({ analyzeStatus: () => db.query(`insert into ${table} values ('analyzer')`) }),
      reducer: ({ db }) => ({ rollbackPartitionedStep: () => db.query(`insert into ${table} values ('reducer')`) }),
    }));
    await run();
    expect(await query(`select who from ${table}`)).toEqual([{ who: 'reducer' }]);
  });

  test('leaves no partition running when it can no longer watch them', async () => {
    const schema = uniqueName();
    const { run } = await jobLab(
      '<step id="s"><batchlet ref="work"/><partition><collector ref="c"/><analyzer ref="c"/></partition></step>',
      {
        c: () => ({ collectPartitionData() {}, analyzeStatus() {} }),
        work: ({ signal }) => ({
          async process() {
            await query(`drop table ${schema}.partition_message`);
            await sleep(60_000, undefined, { signal });
          },
        }),
      },
      { schema },
    );
    expect((await run()).steps).toMatchObject([{ batchStatus: 'FAILED', partitions: [{ batchStatus: 'FAILED' }] }]);
  });

  test('fails only the partition whose plan makes an attribute wrong', async () => {
    const { run } = await jobLab(
      `<step id="s"><chunk item-count="#{partitionPlan['size']}"><reader ref="r"/><writer ref="w"/></chunk>
       <partition><plan partitions="2">${properties({ size: 'many' })}</plan></partition></step>`,
      { r: () => numbers(1), w: () => ({ writeItems() {} }) },
    );
    const { error, steps } = await run();
    expect(error?.message).toContain('item-count');
    expect(steps[0].partitions.map(({ batchStatus }) => batchStatus)).toEqual(['FAILED', 'COMPLETED']);
  });

  test('completes with no partitions, and refuses a plan that makes no sense', async () => {
    const { run } = await partitionLab(jobLab, batchlet, () => ({
      mapper: ({ job }) => ({ mapPartitions: () => ({ partitions: Number(job.parameters.count) }) }),
    }));
    expect((await run({ count: '0' })).batchStatus).toBe('COMPLETED');
    expect((await run({ count: '-1' })).error?.code).toBe('INVALID_PLAN');
  });
});

describe.each(forms)('the restart of a partitioned step, in $form', ({ jobLab }) => {
  const restartLab = () =>
    partitionLab(
      jobLab,
      `<chunk item-count="2"><reader ref="r">${properties({ name: "#{partitionPlan['name']}" })}</reader><writer ref="w"/></chunk>`,
      (_calls, inside) => ({
        mapper: ({ job: { parameters } }) => ({
          mapPartitions: () => ({
            partitions: Number(parameters.count),
            threads: 1,
            partitionsOverride: parameters.override === 'true',
            partitionProperties: [0, 1, 2].map((n) => ({ name: `${parameters.label}${n}` })),
          }),
        }),
        r: ({ job, step, properties }) => {
          const reader = numbers(
            3,
            (n) => n === 3 && String(step.partition) === job.parameters.broken && failing(Error)(),
          );
          return {
            ...reader,
            open(checkpoint) {
              inside.push(`open ${properties.name} at ${checkpoint} with ${step.persistentUserData}`);
              step.persistentUserData = properties.name;
              reader.open(checkpoint);
            },
          };
        },
      }),
    );
  const opened = (inside: string[]) => inside.splice(0).filter((call) => call.startsWith('open'));

  test('keeps the count, and resumes the unfinished partitions with the new properties, over several restarts', async () => {
    const { run, rerun, inside, calls } = await restartLab();
    const first = await run({ count: '2', label: 'a', broken: '0' });
    expect(opened(inside)).toEqual(['open a0 at null with null', 'open a1 at null with null']);
    const second = await rerun(first, { count: '3', label: 'b', broken: '0' });
    expect(opened(inside)).toEqual(['open b0 at 2 with a0']);
    expect((await rerun(second, { count: '2', label: 'c' })).batchStatus).toBe('COMPLETED');
    expect(opened(inside)).toEqual(['open c0 at 2 with b0']);
    expect(calls).not.toContain('rollbackPartitionedStep');
  });

  test('begins anew under partitionsOverride, after the reducer has rolled back', async () => {
    const { run, rerun, inside, calls } = await restartLab();
    const first = await run({ count: '2', label: 'a', broken: '0', override: 'true' });
    expect(calls.slice(0, 3)).not.toContain('rollbackPartitionedStep');
    inside.length = 0;
    await rerun(first, { count: '3', label: 'b', override: 'true' });
    expect(opened(inside)).toEqual([0, 1, 2].map((n) => `open b${n} at null with null`));
    expect(calls.slice(0, 3)).toEqual(['beforeStep', 'beginPartitionedStep', 'rollbackPartitionedStep']);
  });

  test('keeps the count of a static plan, and runs every partition of a completed step that may start again', async () => {
    const { run, rerun } = await jobLab(
      `<step id="s" allow-start-if-complete="true"><batchlet ref="work"/>
       <partition><plan partitions="#{jobParameters['count']}"/></partition><stop on="COMPLETED"/></step>`,
      { work: ({ job }) => ({ process: failing(Error, Number(job.parameters.broken ?? 0)) }) },
    );
    const second = await rerun(await run({ count: '2', broken: '1' }), { count: '4' });
    expect(second.steps[0].partitions).toHaveLength(2);
    expect((await rerun(second, { count: '3' })).steps[0].partitions).toHaveLength(3);
  });
});
