import type { StepExecution } from 'batchwright';
import { expect, test } from 'vitest';
import { placesOf } from '../support/places-of.js';
import { type Artifacts, testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';

const oldKey = 'the first key of these tests';
const newKey = 'the second key of these tests';
const password = 'LEAK-4711';
const status = `BRANCH_${password}`;

test('deciders and analyzers get the true exit statuses, also after a restart under a new key', async () => {
  const seen: unknown[] = [];
  const artifacts: Artifacts = {
    part: () => ({ process: () => status }),
    analyzer: ({ step }) => ({ analyzeStatus: (_batchStatus: string, heard: string) => (step.exitStatus = heard) }),
    decider: () => ({
      decide([step]: StepExecution[]) {
        seen.push([step?.exitStatus, step?.partitions[0]?.exitStatus]);
        throw new Error('try again');
      },
    }),
  };
  const job = `<step id="s" next="d">
      <batchlet ref="part"/><partition><plan partitions="1"/><analyzer ref="analyzer"/></partition>
    </step>
    <decision id="d" ref="decider"><end on="*"/></decision>`;
  const { run, runtime, projectDir, schema } = await testRuntime({ jobs: { j: job }, artifacts, secretKey: oldKey });
  const failed = await run('j', { password });
  await runtime.close();
  const shared = { projectDir, schema, artifacts, secretKey: newKey };
  const changing = await testRuntime({ ...shared, previousSecretKeys: [oldKey], start: false });
  expect(await changing.runtime.encryptSecrets()).toMatchObject({ executions: 1, steps: 2 });
  await (await testRuntime(shared)).rerun(failed, failed.parameters);

  expect(seen).toEqual([
    [status, status],
    [status, status],
  ]);
  expect(failed.steps).toMatchObject([{ exitStatus: 'BRANCH_********' }]);
  expect(JSON.stringify(failed)).not.toContain('LEAK');
  expect(await placesOf(schema, 'LEAK')).toEqual([]);
});

test('a partition in a thread encrypts with the key that the runtime was given', async () => {
  const part = `import { isMainThread } from 'node:worker_threads';
    export default class { process() { return isMainThread ? 'NO_THREAD' : '${status}'; } }`;
  const { run, schema } = await testRuntime({
    jobs: { j: '<step id="s"><batchlet ref="part"/><partition><plan partitions="2"/></partition></step>' },
    files: { 'jobs/part.js': part },
    secretKey: oldKey,
    partitionThreads: 1,
  });
  const { steps } = await run('j', { password });

  expect(steps[0]?.partitions.map(({ exitStatus }) => exitStatus)).toEqual(['BRANCH_********', 'BRANCH_********']);
  expect(await placesOf(schema, 'LEAK')).toEqual([]);
});

test.each([undefined, oldKey])('with the key %s, exit statuses outlast an interruption unmasked', async (secretKey) => {
  const seen: unknown[] = [];
  let hasCommitted = false;
  const artifacts: Artifacts = {
    first: ({ job }) => ({ process: () => (job.exitStatus = status) }),
    reader: ({ job, step }) => ({
      readItem() {
        if (job.executionId > 1) {
          seen.push(job.exitStatus, step.exitStatus);
          return null;
        }
        hasCommitted ||= step.exitStatus !== null;
        return (step.exitStatus = status);
      },
    }),
    writer: () => ({ writeItems() {} }),
  };
  const onStatus = `on="BRANCH_L*4711"`;
  const job = `<step id="first"><batchlet ref="first"/><next ${onStatus} to="load"/><end on="*" exit-status="WRONG"/></step>
    <step id="load">
      <chunk item-count="1"><reader ref="reader"/><writer ref="writer"/></chunk>
      <end ${onStatus} exit-status="RIGHT"/><end on="*" exit-status="WRONG"/>
    </step>`;
  const { operator, runtime, projectDir, schema } = await testRuntime({ jobs: { j: job }, artifacts, secretKey });
  await operator.start('j', { password });
  await until(() => hasCommitted);
  await runtime.close();
  const successor = await testRuntime({ projectDir, schema, artifacts, secretKey });
  const ended = await successor.operator.waitFor(2);

  expect(ended).toMatchObject({ batchStatus: 'COMPLETED', exitStatus: 'RIGHT' });
  expect(seen).toEqual([status, status]);
  expect(JSON.stringify(ended)).not.toContain('LEAK');
  const isStoredInTheClear = (await placesOf(schema, 'LEAK')).length > 0;
  expect(isStoredInTheClear).toBe(!secretKey);
});

test('a mask that stands for no stored secret is refused', async () => {
  const { operator, runtime, run } = await testRuntime({
    jobs: { j: '<step id="s"><batchlet ref="b"/><fail on="*"/></step>' },
    artifacts: { b: () => ({ process() {} }) },
  });
  const source = 'postgres://ann:LEAK-url@db/shop';
  const { executionId, parameters } = await run('j', { password, source, rule: '********' });
  const moved = { source: 'postgres://ann:********@other/shop' };
  const timer = { id: 't', job: 'j', schedule: { held: true } } as const;
  const refusal = { code: 'SECRET_MASKED' };

  await expect(operator.start('j', parameters)).rejects.toMatchObject(refusal);
  await expect(operator.restart(executionId, moved)).rejects.toMatchObject(refusal);
  await expect(runtime.timers.create({ ...timer, parameters })).rejects.toMatchObject(refusal);
  await runtime.timers.create({ ...timer, parameters: { source } });
  await expect(runtime.timers.update('t', { parameters: moved })).rejects.toMatchObject(refusal);
});
